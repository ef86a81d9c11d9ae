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
    is_octave = exist('OCTAVE_VERSION', 'builtin') ~= 0;
    if is_octave
        plan = broximal.internal.buildplan(computer(), 'mkoctfile', true);
    else
        plan = broximal.internal.buildplan(computer('arch'), selected_compiler(), false);
    end

    % Paths reach a shell unquoted, so they are kept relative.
    previous = cd(fileparts(fileparts(fileparts(mfilename('fullpath')))));
    restore = onCleanup(@() cd(previous));
    build_archive(plan.target, is_octave);
    folder = fullfile('bindings', 'matlab');
    inputs = [plan.flags, varargin, {'-Iinclude', fullfile(folder, 'src', 'broximal_mex.cpp')}, ...
              plan.link];
    clear('broximal_mex');
    try
        if is_octave
            compile_in_octave(inputs, plan.runtime, fullfile(folder, ['broximal_mex.', mexext()]));
        else
            mex('-outdir', folder, inputs{:});
        end
    catch failure
        error('broximal:build', '%s\nThe MEX file did not build. Install %s.', ...
              failure.message, plan.advice);
    end
    rehash();
end

function name = selected_compiler()
    selected = mex.getCompilerConfigurations('C++', 'Selected');
    name = '';
    if ~isempty(selected)
        name = selected(1).ShortName;
    end
end

function build_archive(target, is_octave)
    % A desktop launcher does not give MATLAB the shell's PATH.
    cargo = 'cargo';
    [status, ~] = system('cargo --version');
    if status ~= 0
        homes = {getenv('HOME'), getenv('USERPROFILE')};
        cargo = ['"', fullfile(homes{1 + ispc()}, '.cargo', 'bin', 'cargo'), '"'];
        [status, ~] = system([cargo, ' --version']);
    end
    if status ~= 0
        error('broximal:build', 'cargo was not found. Install Rust from https://rustup.rs.');
    end
    % The linker that cargo runs must not load MATLAB's own C++ library.
    if ~is_octave && isunix()
        cargo = ['env -u LD_LIBRARY_PATH ', cargo];
    end
    command = 'build';
    remedy = 'rustup update';
    if ~isempty(target)
        command = ['rustc --crate-type staticlib --target ', target];
        remedy = [remedy, '" and "rustup target add ', target];
    end
    options = '--release --locked --no-default-features --target-dir target';
    if system(strjoin({cargo, command, options}, ' ')) ~= 0
        error('broximal:build', 'cargo failed. Run "%s", and try again.', remedy);
    end
end

function compile_in_octave(inputs, runtime, file)
    % Octave uses the system's C++ library, so it does without the static one if that is missing.
    if ~isempty(runtime)
        [~, path] = system([strtrim(mkoctfile('-p', 'CXX')), ' -print-file-name=libstdc++.a']);
        if exist(strtrim(path), 'file')
            inputs = [inputs, runtime];
        end
    end
    [output, status] = mkoctfile(inputs{:}, '-o', file);
    if status ~= 0
        error('broximal:build', 'The compiler failed. %s', output);
    end
end
