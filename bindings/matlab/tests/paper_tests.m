function tests = paper_tests()
    % PAPER_TESTS  The interface of the authors' program, and the script behind Table 1.
    here = fileparts(mfilename('fullpath'));
    addpath(fullfile(here, 'quadratic'), fullfile(here, '..', 'paper'));
    tests = localfunctions();
end

function test_broximal_returns_both_histories()
    x0 = [3; 1];
    radii = [0.5, 0.5 * norm([3; 10]), 0.5 * 9.5 / norm([3; 10])];
    for rule = 1:3
        [x, it, time, itIS, nevalf, nevalg, flag, xits, xitsOUT] = ...
            Broximal(2, x0, 0.5, rule, 1e-6, false);
        assert(flag == 1 && norm(evalg(x)) <= 1e-6 && time > 0 && nevalf > nevalg && ...
               nevalg == itIS + 1);
        assert(isequal(size(xits), [2, itIS]) && isequal(size(xitsOUT), [2, it + 1]));
        assert(isequal(xitsOUT(:, [1, end]), [x0, x]) && isequal(xits(:, end), x));
        assert_close(norm(xitsOUT(:, 2) - x0), min(radii(rule), norm(x0)), 1e-2);
    end
    assert_fails(@() Broximal(2, x0, 0.5, 4, 1e-6, false), 'broximal:argument', 'Radius_type');
    assert_fails(@() Broximal(3, x0, 0.5, 1, 1e-6, false), 'broximal:argument', 'n is 3');
end

function test_the_baselines_take_their_textbook_steps()
    [x, it, ~, ~, ~, ~, flag, xits] = Proximal(2, [3; 1], 2, 1e-6, false);
    assert(flag == 1 && isequal(xits(:, end), x) && size(xits, 2) == it + 1);
    assert_close(xits(:, 2), [3; 1] .* 2 ./ (2 + [1; 10]), 1e-3);
    [x, it, ~, ~, nevalg, flag, xits] = Gradient(2, [3, 1], 1e-6, false);
    assert(flag == 1 && isrow(x) && nevalg == it + 1);
    assert(isequal(xits(:, 2), [3; 1] - [3; 10] / 8));
end

function test_the_iteration_limit_is_flag_2()
    [~, it, ~, ~, ~, ~, flag] = Broximal(2, [3; 1], 1e-5, 1, 1e-6, false);
    assert(flag == 2 && it == 100000);
end

function test_the_script_reproduces_the_published_counts()
    folder = tempname();
    before = warning('off', 'all');
    evalc('rows = reproduce_paper(folder, 100);');
    warning(before);
    lastwarn('');
    published = fileread(fullfile(fileparts(which('rbppm')), '..', '..', 'c_examples', ...
                                  'table1_published.h'));
    counts = regexp(published, '{100, [^\n]* (\d+), \d+, (\d+)}', 'tokens');
    counts = str2double(vertcat(counts{:}));
    assert(numel(rows) == 14 && all(abs([rows(1:12).outer]' - counts(1:12, 1)) <= 2));
    assert(all(abs([rows(10:13).evaluations]' ./ counts(10:13, 2) - 1) <= 0.005));
    assert(rows(14).evaluations < 100);
    assert(numel(strfind(fileread(fullfile(folder, 'table1.csv')), newline())) == 15);
    for name = {'table1.csv', 'table1.tex', 'evaluations.png', 'paths.png'}
        written = dir(fullfile(folder, name{1}));
        assert(written.bytes > 500);
        delete(fullfile(folder, name{1}));
    end
    rmdir(folder);
end
