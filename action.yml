name: Mofette
description: Installs Mofette, a simulated Vulkan GPU, and runs a command on it
inputs:
  run:
    description: A shell command to run under `mofette run`. Without one, the action only puts `mofette` on PATH.
    default: ""
  flags:
    description: Flags of `mofette run`, quoted as for a shell
    default: ""
  tarball:
    description: A tarball of Mofette to install. The default is that of this action's release, or else a build.
    default: ""
runs:
  using: composite
  steps:
    - id: identify
      shell: bash
      run: '"$GITHUB_ACTION_PATH/packaging/action" identify'
    - if: inputs.tarball == ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/mofette
        key: mofette-${{ steps.identify.outputs.key }}
    - shell: bash
      env:
        ACTION_REF: ${{ github.action_ref }}
        ACTION_REPOSITORY: ${{ github.action_repository }}
        GH_TOKEN: ${{ github.token }}
        TARBALL: ${{ inputs.tarball }}
      run: '"$GITHUB_ACTION_PATH/packaging/action" install'
    - if: inputs.run != ''
      shell: bash
      env:
        FLAGS: ${{ inputs.flags }}
        RUN: ${{ inputs.run }}
      run: '"$GITHUB_ACTION_PATH/packaging/action" run'
