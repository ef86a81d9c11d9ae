function tests = fault_tests()
    % FAULT_TESTS  Callbacks that misbehave, and awkward values. They need Octave on Linux.
    tests = localfunctions();
end

function assert_solves(problem, x0)
    assert_close(rbppm(problem, x0), reshape(1:3, size(x0)), 1e-6);
end

function varargout = boom(varargin) %#ok<STOUT>
    error('my:id', 'boom 100%%');
end

function test_an_error_in_any_callback_comes_back_intact()
    flat = struct('exp', @(x, v) x + v, 'log', @(x, y) y - x);
    problems = {bowl('cost', @boom), bowl('grad', @boom), bowl('constraint', @boom)};
    for name = {'exp', 'log', 'inner', 'isotransp'}
        problems{end + 1} = bowl('M', setfield(flat, name{1}, @boom)); %#ok<AGROW>
    end
    for problem = problems
        assert_fails(@() rbppm(problem{1}, zeros(3, 1)), 'my:id', 'boom 100%');
        assert_solves(bowl(), zeros(3, 1));
    end
    for name = {'statsfun', 'stopfun', 'radius'}
        assert_fails(@() rbppm(bowl(), zeros(3, 1), struct(name{1}, @boom)), 'my:id', 'boom 100%');
    end
end

function test_any_real_numeric_type_and_orientation_will_do()
    exact = bowl();
    for convert = {@sparse, @single, @transpose}
        assert_solves(bowl('grad', @(x) convert{1}(exact.grad(x))), zeros(3, 1));
    end
    for x0 = {sparse(3, 1), single([0; 0; 0]), int8([0; 5; 0]), [0, 0, 0], 4:6, true(3, 1)}
        assert_solves(bowl(), x0{1});
        assert_solves(bowl('M', struct('exp', @plus, 'log', @(x, y) y - x)), x0{1});
    end
    kinked = struct('M', 'euclidean', 'cost', @(x) norm(x - (1:3)', 1), ...
                    'subgrad', @(x, ~) int32(sign(x - (1:3)')));
    assert_solves(kinked, zeros(3, 1));
end

function test_a_bad_return_value_names_its_callback()
    for bad = {1i, 'complex'; [], 'empty'; ones(2), '2-by-2'; 'abc', 'numeric'; {1}, 'numeric'}'
        flat = struct('exp', @(~, ~) bad{1}, 'log', @minus);
        for place = {'cost', @(~) bad{1}, 'problem.cost'; 'grad', @(~) bad{1}, 'problem.grad'; ...
                     'M', flat, 'M.exp'}'
            assert_fails(@() rbppm(bowl(place{1:2}), zeros(3, 1)), 'broximal:value', place{3}, ...
                         bad{2});
        end
    end
    assert_fails(@() rbppm(bowl('cost', @(~) NaN), zeros(3, 1)), 'broximal:point', 'start');
    assert_fails(@() rbppm(bowl('cost', 1), zeros(3, 1)), 'broximal:argument', 'problem.cost');
    assert_fails(@() rbppm(bowl('cost', @(x, store) x), zeros(3, 1)), 'broximal:argument', ...
                 'Manopt');
end

function bytes = resident()
    bytes = 1024 * str2double(regexp(fileread('/proc/self/status'), 'VmRSS:\s*(\d+)', 'tokens', ...
                                     'once'));
end

function test_memory_stays_flat_during_a_call_and_across_errors()
    weights = logspace(0, 8, 10000)';
    problem.M = struct('exp', @(x, v) x + v, 'log', @(x, y) y - x);
    problem.costgrad = @(x) deal(x' * (weights .* x) / 2, single(weights .* x));
    options = struct('maxcostevals', 1000, 'radius', 0.1);
    options.statsfun = @(~, ~, stats) setfield(stats, 'bytes', resident());
    before = warning('off', 'broximal:notConverged');
    [~, ~, info] = rbppm(problem, ones(10000, 1), options);
    warning(before);
    % One leaked vector an evaluation would be 80 MB.
    assert(info(end).costevals == 1000 && resident() - info(5).bytes < 8e6);
    assert(max([info.bytes]) - info(5).bytes < 8e6);

    sizes = zeros(1, 200);
    for k = 1:200
        assert_fails(@() rbppm(bowl('cost', @boom), ones(1e5, 1), options), 'my:id');
        sizes(k) = resident();
    end
    assert(max(sizes(151:200)) - max(sizes(1:50)) < 4e7);
end

function test_a_solve_inside_a_callback()
    inner = @() rbppm(bowl(), zeros(3, 1), struct('tolgradnorm', 1e-12));
    assert_solves(bowl('cost', @(x) norm(x - inner())^2 / 2, 'grad', @(x) x - inner()), ...
                  zeros(3, 1));
end

function printed = in_new_session(commands, folder)
    script = [tempname(), '.txt'];
    file = fopen(script, 'w');
    fprintf(file, '%s\n', ...
            sprintf('addpath(''%s'', ''%s'');', folder, fileparts(which('bowl'))), commands{:});
    fclose(file);
    command = ['timeout --signal=KILL 60 "%s" --no-init-file --no-history --quiet ', ...
               '--interactive < "%s" 2>&1'];
    octave = fullfile(OCTAVE_HOME(), 'bin', 'octave-cli');
    [status, printed] = system(sprintf(command, octave, script));
    delete(script);
    assert(status == 0, 'the session ended with %d: %s', status, printed);
end

function test_ctrl_c_and_clear_all_leave_a_working_session()
    slow = 'p = bowl(''cost'', @(x) numel({kill(getpid(), 2), evalc(''pause(5)'')}));';
    again = 'fprintf(''solved %.3f\n'', sum(rbppm(bowl(), zeros(3, 1))));';
    printed = ...
        in_new_session({slow, 'rbppm(p, zeros(3, 1)); disp([''not '', ''stopped'']);', again, ...
                        'clear all', again}, fileparts(which('rbppm')));
    assert(numel(strfind(printed, 'solved 6.000')) == 2 && ...
           isempty(strfind(printed, 'not stopped')), printed);
end

function test_ctrl_c_ends_native_calls()
    % The shell sends the signal a second after each call begins. Left alone, each runs for minutes.
    press = 'system(sprintf(''(sleep 1; kill -INT %d) >/dev/null 2>&1 &'', getpid()));';
    finish = 'disp(''finished'')';
    commands = {'volume = reshape(exp(randn(1, 216000)), 1, 1, 60, 60, 60) .* full(eye(3));'
                [press, 'broximal.denoise(volume, 3, ''relative_gap'', 0);', finish]
                'C = reshape(1:3000, 1, 1, []) + full(eye(64)) .* (1 + rand(64, 1, 3000));'
                [press, 'broximal.distances(C);', finish]
                'fprintf(''the mean is %g\n'', broximal.mean(cat(3, 1, 4)));'};
    printed = in_new_session(commands, fileparts(which('rbppm')));
    assert(~isempty(strfind(printed, 'the mean is 2')) && ...
           isempty(regexp(printed, 'finished|error', 'once')), printed);
end

function test_a_missing_mex_file_says_how_to_build_it()
    folder = tempname();
    copyfile(fileparts(which('rbppm')), folder);
    delete(fullfile(folder, ['broximal_mex.', mexext()]));
    printed = in_new_session({'broximal.mean(eye(2))'}, folder);
    confirm_recursive_rmdir(false, 'local');
    rmdir(folder, 's');
    assert(~isempty(strfind(printed, 'Run broximal_build')), printed);
end
