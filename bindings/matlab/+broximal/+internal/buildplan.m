function plan = buildplan(platform, compiler, is_octave)
    % BUILDPLAN  How to build the MEX file. It looks at nothing but its arguments.
    %
    % platform is what "computer" says in Octave, or computer('arch') in MATLAB, and compiler is the
    % C++ compiler's name. The plan holds the Rust target (empty for cargo's own), the archive's
    % path, the arguments that come before and after the source, and what to install on a failure.
    is_windows = ~isempty(regexp(platform, '^win|mingw', 'once'));
    is_mac = ~isempty(regexp(platform, '^mac|darwin', 'once'));
    is_msvc = is_windows && ~isempty(regexpi(compiler, 'msvc|intel', 'once'));
    processor = 'x86_64';
    if ~isempty(regexp(platform, '^(maca64|aarch64|arm)', 'once'))
        processor = 'aarch64';
    elseif strncmp(platform, 'i686', 4)
        processor = 'i686';
    end

    % The target is that of the interpreter, which need not be that of cargo.
    plan.flags = {};
    plan.runtime = {};
    name = 'libbroximal.a';
    libraries = {'-lntdll', '-luserenv', '-lws2_32', '-lbcrypt'};
    if is_msvc
        plan.target = [processor, '-pc-windows-msvc'];
        name = 'broximal.lib';
        libraries = regexprep(libraries, '-l(.*)', '$1.lib');
        plan.advice = 'Visual Studio 2019 or later, with "Desktop development with C++"';
    elseif is_windows
        plan.target = [processor, '-pc-windows-gnu'];
        plan.advice = 'MinGW-w64 8.1 or later, which comes with Octave and is a MATLAB add-on';
    elseif is_mac
        plan.target = [processor, '-apple-darwin'];
        libraries = {};
        plan.advice = 'Xcode, or its command line tools (xcode-select --install)';
    else
        plan.target = '';
        libraries = {'-lpthread', '-ldl'};
        % MATLAB loads its own, older C++ library. It also links with -lstdc++, which would defeat
        % -static-libstdc++.
        plan.runtime = {'-l:libstdc++.a', '-Wl,--exclude-libs,ALL'};
        plan.advice = 'g++ 8 or later (on Fedora and Red Hat with libstdc++-static)';
    end
    plan.archive = strrep(['target/', plan.target, '/release/', name], '//', '/');
    plan.link = [{plan.archive}, libraries];

    if is_octave
        plan.flags = {'--mex', '-std=c++17', '-s'};
        plan.advice = [plan.advice, ', and mkoctfile (octave-dev on Debian and Ubuntu)'];
        return
    end
    if is_msvc
        plan.flags = {'COMPFLAGS=$COMPFLAGS /std:c++17'};
    else
        plan.flags = {'CXXFLAGS=$CXXFLAGS -std=c++17'};
    end
    % mex would export the C++ interface's entry points too, and Apple's linker insists on them.
    if is_mac
        plan.flags{end + 1} = 'LINKEXPORTCPP=';
    end
    % mex itself looks for libraries by rules of its own, but hands this variable on as it is.
    plan.link = {['LINKLIBS=', strjoin([plan.link, plan.runtime], ' '), ' $LINKLIBS']};
    plan.runtime = {};
    plan.advice = [plan.advice, ', and choose it with "mex -setup C++"'];
end
