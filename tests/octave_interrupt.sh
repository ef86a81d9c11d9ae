#!/usr/bin/env bash
# Presses Ctrl-C in native calls of an interactive Octave, which must then carry on.
# Usage: octave_interrupt.sh SOURCE_DIR OCTAVE
set -euo pipefail
source=$1 octave=$2

# The shell sends the signal a second after each call begins. Left alone, each runs for minutes.
press='system(sprintf("(sleep 1; kill -INT %d) >/dev/null 2>&1 &", getpid()));'
output=$(
  timeout --signal=KILL 60 "$octave" --no-init-file --no-history --quiet --interactive \
    --no-line-editing --path "$source/bindings/matlab" 2>&1 <<EOF
volume = reshape(exp(randn(1, 216000)), 1, 1, 60, 60, 60) .* full(eye(3));
$press broximal.denoise(volume, 3, 'relative_gap', 0); disp('finished')
C = reshape(1:3000, 1, 1, []) + full(eye(64)) .* (1 + rand(64, 1, 3000));
$press broximal.distances(C); disp('finished')
printf('the mean is %g\n', broximal.mean(cat(3, 1, 4)));
EOF
)
echo "$output"
[[ $output == *'the mean is 2'* && $output != *finished* && $output != *error* ]]
