function broximal_build(varargin)
    % BROXIMAL_BUILD  Builds the MEX file, from inside MATLAB or Octave.
    %
    %   broximal_build
    %
    % It needs cargo (https://rustup.rs) and a C++17 compiler: run "mex -setup C++" once in
    % MATLAB, or install octave-dev. The library is linked in, so afterwards only this folder is
    % needed. Any arguments go to the compiler.
    %
    % See also rbppm.
    here = fileparts(mfilename('fullpath'));
    root = fileparts(fileparts(here));
    target = fullfile(root, 'target');
    command = sprintf(['"%s" build --release --locked --no-default-features ', ...
                       '--manifest-path "%s" --target-dir "%s"'], ...
                      find_cargo(), fullfile(root, 'Cargo.toml'), target);
    if system(command) ~= 0
        error('broximal:build', 'cargo failed, or is not installed: see https://rustup.rs');
    end

    is_octave = exist('OCTAVE_VERSION', 'builtin') ~= 0;
    archive = fullfile(target, 'release', 'libbroximal.a');
    libraries = {'-lpthread', '-ldl'};
    standard = 'CXXFLAGS=$CXXFLAGS -std=c++17';
    if ispc()
        libraries = {'-lntdll', '-luserenv', '-lws2_32', '-lbcrypt'};
        if ~is_octave
            archive = fullfile(target, 'release', 'broximal.lib');
            standard = 'COMPFLAGS=$COMPFLAGS /std:c++17';
        end
    end

    % Octave passes paths to a shell unquoted, so they are kept relative.
    previous = cd(root);
    restore = onCleanup(@() cd(previous));
    folder = fullfile('bindings', 'matlab');
    inputs = [varargin, {'-Iinclude', fullfile(folder, 'src', 'broximal_mex.cpp'), ...
                         archive(numel(root) + 2:end)}, libraries];
    clear('broximal_mex');
    if is_octave
        [output, status] = mkoctfile('--mex', '-std=c++17', '-s', inputs{:}, ...
                                     '-o', fullfile(folder, ['broximal_mex.', mexext()]));
        if status ~= 0
            error('broximal:build', 'The MEX file did not compile. %s', output);
        end
    else
        mex(standard, '-outdir', folder, inputs{:});
    end
    rehash();
end

function cargo = find_cargo()
    % A desktop launcher does not give MATLAB the shell's PATH.
    cargo = fullfile(getenv('HOME'), '.cargo', 'bin', 'cargo');
    [status, ~] = system('cargo --version');
    if status == 0 || ~exist(cargo, 'file')
        cargo = 'cargo';
    end
end
