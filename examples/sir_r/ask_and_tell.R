# R makes the runs, and calib only says which. From this folder: Rscript ask_and_tell.R

source("school.R")

# R puts the system's libraries first, which would hand calib's Python another Python's library.
folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":")[[1]]
Sys.setenv(LD_LIBRARY_PATH = paste(folders[!startsWith(folders, "/usr/lib")], collapse = ":"))

calib <- function(...) if (system2("calib", c(...)) != 0) stop("calib has stopped")

repeat {
  calib("ask", "asked.toml", "-o", "batch.csv")
  batch <- read.csv("batch.csv")
  if (nrow(batch) == 0) break
  runs <- Map(school, batch$transmission_rate, batch$infectious_days, batch$seed)
  outputs <- t(sapply(runs, unlist))
  colnames(outputs) <- c(sprintf("in_bed[%s]", format(days)), "ever_ill")
  write.csv(cbind(batch, outputs), "results.csv", row.names = FALSE)
  calib("tell", "asked.toml", "results.csv")
}
