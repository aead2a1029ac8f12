#!/bin/bash
# Fit a campaign with Slurm array jobs alone:  sbatch calib-array.sh CAMPAIGN [--give-up]
#
# Each round is one short job, which tells the last round's results, asks for more runs, and
# submits them as an array with the next round behind it. Only that job opens the database: a task
# reads the batch and writes one file. After any kill, submit the same command again.
#
# These are for a round's fitting. Those of one model run are in TASK_OPTIONS.
#SBATCH --job-name=calib
#SBATCH --time=01:00:00
#SBATCH --mem=4G
set -euo pipefail

TASK_OPTIONS=(--time=00:30:00 --mem=2G --cpus-per-task=1)
MOST_TASKS=1000 # Slurm's usual limit on an array. The other runs wait for the next round.

campaign=$1
rounds=${CALIB_ROUNDS:-rounds} # a folder for this campaign alone, which every node can see

if [[ ${2:-} == --task ]]; then
    round=$3 row=$SLURM_ARRAY_TASK_ID
    exec calib simulate "$campaign" --params "$round/batch.csv" --row "$row" \
        --output "$round/results/$row.json"
fi

mkdir -p "$rounds"
for round in "$rounds"/round-*; do
    if [[ -e $round/batch.csv && ! -e $round/told ]]; then
        calib tell "$campaign" "$round/results"
        touch "$round/told"
    fi
done

round=$(mktemp -d "$rounds/round-$(date +%Y%m%d-%H%M%S)-XXXX")
mkdir "$round/results" "$round/logs"
calib ask "$campaign" --output "$round/batch.csv" "${@:2}"
wanted=$(($(wc -l <"$round/batch.csv") - 1))
if ((wanted == 0)); then
    exit 0
fi
if [[ -n ${CALIB_LAST_BATCH:-} ]] && cmp -s "$CALIB_LAST_BATCH" "$round/batch.csv"; then
    echo "The last round brought no result: see $(dirname "$CALIB_LAST_BATCH")/logs." \
        "Mend the cause and submit again, or add --give-up to go on without those runs." >&2
    exit 1
fi

tasks=$((wanted < MOST_TASKS ? wanted : MOST_TASKS))
array=$(sbatch --parsable --array="1-$tasks" --output="$round/logs/%a.log" "${TASK_OPTIONS[@]}" \
    "$0" "$campaign" --task "$round")
CALIB_LAST_BATCH=$round/batch.csv sbatch --dependency="afterany:${array%%;*}" "$0" "$campaign"
