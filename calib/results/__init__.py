"""What people see and take away from a stored campaign: tables, figures, reports and exports."""
