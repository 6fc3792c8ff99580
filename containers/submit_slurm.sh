#!/usr/bin/env bash
# Submit a study to Slurm: a job array with one subject a task, then the group level.
#
# usage: submit_slurm.sh BIDS_DIR OUT_DIR [brainsurprise options]
#
#   BRAINSURPRISE     the command; for an image, "apptainer run --cleanenv brainsurprise.sif"
#   SUBJECTS          labels separated by spaces (default: every sub-* folder)
#   SUBJECT_OPTIONS   sbatch options of each subject's task
#   GROUP_OPTIONS     sbatch options of the group's job
#
# It prints the group job's id. That job starts when every task has ended, well or not, and
# group/qc.tsv says what became of each run.
set -euo pipefail

if [ $# -lt 2 ] || [ ! -d "$1" ]; then
    sed -n '2,12s/^# \{0,1\}//p' "$0" >&2
    exit 2
fi
bids=$(cd "$1" && pwd)
mkdir -p "$2/logs/slurm"
out=$(cd "$2" && pwd)
shift 2
for word in "$@"; do
    case $word in --participant[-_]label*)
        echo "Error: Choose subjects with SUBJECTS=\"01 02\", not with $word." >&2
        exit 2
    esac
done

read -ra program <<<"${BRAINSURPRISE:-brainsurprise}"
read -ra subject_options <<<"${SUBJECT_OPTIONS:---cpus-per-task=2 --mem=4G --time=1:00:00}"
read -ra group_options <<<"${GROUP_OPTIONS:---cpus-per-task=2 --mem=8G --time=2:00:00}"
read -ra subjects <<<"${SUBJECTS:-}"
chosen=()
if [ ${#subjects[@]} -gt 0 ]; then
    chosen=(--participant-label "${subjects[@]}")
else
    for folder in "$bids"/sub-*/; do
        [ ! -d "$folder" ] || subjects+=("$(basename "$folder")")
    done
fi
if [ ${#subjects[@]} -eq 0 ]; then
    echo "Error: $bids has no sub-* folder." >&2
    exit 2
fi

quoted() { printf '%q ' "$@"; }
logs=${out//%/%%}/logs/slurm

array=$(sbatch --parsable --job-name=brainsurprise --array="0-$((${#subjects[@]} - 1))" \
    --output="$logs/%A_%a.log" "${subject_options[@]}" <<JOB
#!/usr/bin/env bash
subjects=($(quoted "${subjects[@]}"))
exec $(quoted "${program[@]}" "$bids" "$out" participant "$@") \\
    --participant-label "\${subjects[SLURM_ARRAY_TASK_ID]}"
JOB
)

sbatch --parsable --job-name=brainsurprise-group --dependency="afterany:${array%%;*}" \
    --output="$logs/%j_group.log" "${group_options[@]}" <<JOB
#!/usr/bin/env bash
exec $(quoted "${program[@]}" "$bids" "$out" group "$@" ${chosen[@]+"${chosen[@]}"})
JOB
