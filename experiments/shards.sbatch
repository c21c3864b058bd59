#!/bin/bash
# One study as a SLURM job array. Task I of K computes shard I/K into FOLDER/shard-I.
#
#   sbatch --wait --array=1-8 experiments/shards.sbatch 8 runs/big study=best_subset
#   thresreg merge runs/big/all runs/big/shard-*
#
# After a cancel or a time limit, submit the same command again, or only some of its tasks
# (--array=3,7). Each resumes where it stopped.
#
#SBATCH --job-name=thresreg
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail

usage="usage: sbatch --array=1-K shards.sbatch K FOLDER [key=value ...]"
shards=${1:?$usage} folder=${2:?$usage} task=${SLURM_ARRAY_TASK_ID:?$usage}
shift 2

# With exec, SLURM's signal reaches thresreg, which saves what is finished before it exits.
exec thresreg run -m "$@" "shard=$task/$shards" "out=$folder/shard-$task" \
  "n_jobs=${SLURM_CPUS_PER_TASK:-1}"
