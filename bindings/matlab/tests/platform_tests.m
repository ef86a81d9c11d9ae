function tests = platform_tests()
    tests = localfunctions();
end

function test_each_interpreter_gets_the_archive_of_its_own_compiler()
    % The platform, the compiler, whether it is Octave, and the folder and name of the archive.
    cases = {'glnxa64', 'g++', false, '', 'libbroximal.a'
             'win64', 'MSVCPP170', false, 'x86_64-pc-windows-msvc', 'broximal.lib'
             'win64', 'mingw64-g++', false, 'x86_64-pc-windows-gnu', 'libbroximal.a'
             'maci64', 'Clang++', false, 'x86_64-apple-darwin', 'libbroximal.a'
             'maca64', 'Clang++', false, 'aarch64-apple-darwin', 'libbroximal.a'
             'aarch64-unknown-linux-gnu', '', true, '', 'libbroximal.a'
             'x86_64-w64-mingw32', '', true, 'x86_64-pc-windows-gnu', 'libbroximal.a'
             'i686-w64-mingw32', '', true, 'i686-pc-windows-gnu', 'libbroximal.a'
             'x86_64-apple-darwin21.6.0', '', true, 'x86_64-apple-darwin', 'libbroximal.a'
             'aarch64-apple-darwin23.0.0', '', true, 'aarch64-apple-darwin', 'libbroximal.a'};
    for row = cases'
        plan = broximal.internal.buildplan(row{1:3});
        assert(strcmp(plan.target, row{4}));
        assert(holds(plan.link, fullfile('target', row{4}, 'release', row{5})));
        assert(holds(plan.advice, 'mkoctfile') == row{3});
        assert(holds(plan.advice, 'mex -setup') ~= row{3});
    end
end

function test_each_compiler_gets_flags_that_it_reads()
    matlab = @(platform, compiler) broximal.internal.buildplan(platform, compiler, false);
    [msvc, mingw] = deal(matlab('win64', 'MSVCPP170'), matlab('win64', 'mingw64-g++'));
    assert(isequal(msvc.flags, {'COMPFLAGS=$COMPFLAGS /std:c++17'}));
    assert(holds(msvc.link, 'ntdll.lib'));
    assert(isequal(mingw.flags, {'CXXFLAGS=$CXXFLAGS -std=c++17'}) && holds(mingw.link, '-lntdll'));
    for platform = {'maci64', 'maca64'}
        mac = matlab(platform{1}, 'Clang++');
        assert(isequal(mac.flags, {'CXXFLAGS=$CXXFLAGS -std=c++17', 'LINKEXPORTCPP='}));
        assert(~holds(mac.link, 'libstdc++') && holds(mac.advice, 'Xcode'));
    end
end

function test_the_file_needs_no_version_of_the_cpp_library()
    assert_needs_no_cpp_library(which('broximal_mex'));
end

function test_nor_does_one_linked_as_matlab_links()
    plan = broximal.internal.buildplan('glnxa64', 'g++', false);
    root = fileparts(fileparts(fileparts(which('broximal_build'))));
    file = tempname();
    remove = onCleanup(@() delete(file));
    libraries = strrep(plan.link{1}(numel('LINKLIBS=') + 1:end), '$LINKLIBS', '-lm -lstdc++');
    assert(system(sprintf('cd "%s" && g++ -std=c++17 -shared -fPIC -Iinclude %s %s %s -o "%s"', ...
                          root, strtrim(mkoctfile('-p', 'INCFLAGS')), ...
                          'bindings/matlab/src/broximal_mex.cpp', libraries, file)) == 0);
    assert_needs_no_cpp_library(file);
end

function test_a_failed_build_says_what_to_install()
    [path, home] = deal(getenv('PATH'), getenv('HOME'));
    restore = onCleanup(@() cellfun(@setenv, {'PATH', 'HOME'}, {path, home}));
    cellfun(@(name) setenv(name, tempname()), {'PATH', 'HOME'});
    assert_fails(@() broximal_build(), 'broximal:build', 'Install Rust');
end

function assert_needs_no_cpp_library(file)
    [status, symbols] = system(['objdump -T "', file, '"']);
    assert(status == 0 && holds(symbols, 'mexFunction') && holds(symbols, 'GLIBC_'));
    assert(~holds(symbols, 'GLIBCXX_') && ~holds(symbols, 'CXXABI_'));
end

function found = holds(texts, part)
    found = ~isempty(strfind(strjoin(cellstr(texts), ' '), part));
end
