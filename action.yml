name: kqfuzz campaign
description: Builds your solver or KLEE, fuzzes it, and fails on a finding that you do not know yet
inputs:
  solver:
    description: What to test, as `kqfuzz run --solver` takes it. Give one on each line.
    required: true
  baseline:
    description: An earlier build of it, named in the same way. A finding that it has too does not fail the job.
    default: ""
  build:
    description: Shell commands that build it.
    default: ""
  time:
    description: How many seconds to search.
    default: "3600"
  timeout-minutes:
    description: The job's own `timeout-minutes`, which an action cannot see. The search is cut short to end before it. On GitHub's runners it is 360 at most.
    default: ""
  known:
    description: The folder of known findings in your repository. It need not exist yet.
    default: kqfuzz-known
  flags:
    description: Further flags of `kqfuzz run`. They are split into words, and no shell sees them. `--time`, `--known` and `--out` take the place of the action's own.
    default: ""
  artifact:
    description: The name under which the report is uploaded. Each job of a matrix needs its own.
    default: kqfuzz-report
runs:
  using: composite
  steps:
    - id: start
      run: echo "seconds=$(date +%s)" >>"$GITHUB_OUTPUT"
      shell: bash
    - name: Build the tool under test
      if: inputs.build != ''
      run: '"$GITHUB_ACTION_PATH/scripts/action.sh" build'
      shell: bash
      env:
        INPUT_BUILD: ${{ inputs.build }}

    # hashFiles sees only the workspace, and this action lies outside it.
    - id: source
      run: echo "key=kqfuzz-${ImageOS:-$RUNNER_OS}-$RUNNER_ARCH-$("$GITHUB_ACTION_PATH/scripts/action.sh" digest)" >>"$GITHUB_OUTPUT"
      shell: bash
    - id: cache
      uses: actions/cache/restore@v5
      with:
        path: ${{ runner.temp }}/kqfuzz
        key: ${{ steps.source.outputs.key }}
    - name: Build kqfuzz
      if: steps.cache.outputs.cache-hit != 'true'
      run: make -C "$GITHUB_ACTION_PATH" install PREFIX="$RUNNER_TEMP/kqfuzz"
      shell: bash
    # Saved now, because a cache is not saved at the end of a job that has found something.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v5
      with:
        path: ${{ runner.temp }}/kqfuzz
        key: ${{ steps.source.outputs.key }}

    # When a job is cancelled, only the step's first process gets the signal.
    - name: Run the campaign
      id: campaign
      run: exec "$GITHUB_ACTION_PATH/scripts/action.sh" campaign
      shell: bash
      env:
        KQFUZZ: ${{ runner.temp }}/kqfuzz/bin/kqfuzz
        INPUT_SOLVER: ${{ inputs.solver }}
        INPUT_BASELINE: ${{ inputs.baseline }}
        INPUT_TIME: ${{ inputs.time }}
        INPUT_TIMEOUT_MINUTES: ${{ inputs.timeout-minutes }}
        STARTED: ${{ steps.start.outputs.seconds }}
        INPUT_KNOWN: ${{ inputs.known }}
        INPUT_FLAGS: ${{ inputs.flags }}
        INPUT_ARTIFACT: ${{ inputs.artifact }}
    # A job that reaches its time limit is cancelled.
    - if: always()
      uses: actions/upload-artifact@v7
      with:
        name: ${{ inputs.artifact }}
        path: ${{ steps.campaign.outputs.report || format('{0}/kqfuzz-report', runner.temp) }}
        overwrite: true
