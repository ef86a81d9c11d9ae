function tests = estimator_tests()
    % ESTIMATOR_TESTS  The one-liners, and the examples in the help texts and the manual.
    tests = localfunctions();
end

function test_answers_with_closed_forms()
    pair = cat(3, diag([16, 1]), diag([1, 81]));
    assert_close(broximal.mean(pair), diag([4, 9]), 1e-12);
    assert_close(broximal.mean(single(pair), 'Weights', [1, 3]), diag([2, 27]), 1e-6);
    assert_close(broximal.mean(pair, 'x0', eye(2), 'threads', 2), diag([4, 9]), 1e-6);
    assert_close(broximal.minimax(pair), diag([4, 9]), 1e-5);
    assert(isequal(broximal.mean([2, 1; 1, 1]), [2, 1; 1, 1]));
    assert(isequal(broximal.median([0, 4, -4; 0, 1, 1], 'manifold', 'euclidean'), [0; 0]));
    assert_close(broximal.mean([1, 4, 16], 'manifold', 'positive'), 4, 1e-12);
    assert_close(broximal.tyler([3, 0, 3, 3; 0, 1, 1, -1], 'tolgradnorm', 1e-10), ...
                 diag([3, 1 / 3]), 1e-9);
    [~, info] = broximal.minimax([0.8, -0.8, 0; 0, 0, 0.5], 'manifold', 'poincare');
    assert_close(info(end).cost, log(9), 1e-6);
    axis = @(t) [cosh(t); sinh(t); 0 * t];
    assert_close(broximal.mean(axis([1, 2, 6]), 'manifold', 'hyperboloid'), axis(3), 1e-9);
end

function test_cells_and_written_manifolds_give_the_native_answer()
    M = broximal.manifold('spd', 3);
    points = arrayfun(@(~) M.rand(), 1:7, 'UniformOutput', false);
    for centre = {@broximal.mean, @broximal.median}
        expected = centre{1}(cat(3, points{:}));
        assert_close(centre{1}(points, 'manifold', M), expected, 1e-5);
        assert_close(centre{1}(points, 'manifold', written_spd()), expected, 1e-5);
    end
end

function test_points_may_lie_along_any_dimension()
    rows = randn(20, 3);
    assert_close(broximal.mean(rows, 'manifold', 'euclidean', 'dim', 1), mean(rows), 1e-12);
    assert_close(broximal.mean(rows, 'manifold', 'euclidean', 'dim', 2), mean(rows, 2), 1e-12);
    assert(broximal.median([1; 4; 16], 'manifold', 'positive', 'dim', 1) == 4);
    assert(isequal(broximal.tyler(rows, 'dim', 1), broximal.tyler(rows')));
    pages = cat(3, diag([16, 1]), diag([1, 81]), diag([4, 9]));
    assert_close(broximal.mean(permute(pages, [3, 1, 2]), 'dim', 1), diag([4, 9]), 1e-9);
    for ambiguous = {rows, [1; 4; 16]}
        assert_fails(@() broximal.median(ambiguous{1}, 'manifold', 'euclidean'), ...
                     'broximal:ambiguousShape', '''dim'', 1');
    end
    assert_fails(@() broximal.mean(pages, 'dim', 0), 'broximal:option', 'dim');
end

function test_messages_count_from_one()
    assert_fails(@() broximal.mean(cat(3, eye(2), [2, 2; 2, 2])), 'broximal:point', ...
                 'points(2)', 'shrinkage');
    assert_fails(@() broximal.median([0, 1; 0, 0], 'manifold', 'poincare'), 'broximal:point', ...
                 'points(2)');
    assert_fails(@() broximal.mean(cat(3, 1, 2), 'weights', [-1, 1]), 'broximal:argument', ...
                 'weights(1)');
    assert_fails(@() broximal.tyler([1, 0, 0; 1, 0, 1]), 'broximal:argument', 'samples(2)');
    assert_fails(@() broximal.mean({eye(2), eye(3)}), 'broximal:value', 'points{2}');
end

function test_other_mistakes_are_named()
    assert_fails(@() broximal.mean(ones(2, 5)), 'broximal:value', 'square');
    assert_fails(@() broximal.mean([]), 'broximal:argument', 'no points');
    assert_fails(@() broximal.mean(1i * eye(2)), 'broximal:value', 'complex');
    assert_fails(@() broximal.mean(cat(3, 1, 2), 'weights', 1:3), 'broximal:argument', 'weights');
    assert_fails(@() broximal.mean(eye(2), 'manifold', 'sphere'), 'broximal:argument', 'sphere');
    assert_fails(@() broximal.mean(eye(2), 'wieghts', 1), 'broximal:option', ...
                 'Did you mean weights');
    assert_fails(@() broximal.minimax(eye(2), 'weights', 1), 'broximal:option', 'does not apply');
    assert_fails(@() broximal.tyler(ones(5, 2)), 'broximal:argument', 'transposed');
    assert_fails(@() broximal.tyler([1, 2, 3, 1; 0, 0, 0, 1]), 'broximal:notConverged', ...
                 'no minimiser');
end

function test_every_example_runs()
    root = fileparts(which('rbppm'));
    sources = [glob(fullfile(root, '*.m')); glob(fullfile(root, '+broximal', '*.m'))];
    examples = regexp(strjoin(cellfun(@fileread, sources', 'UniformOutput', false)), ...
                      '% Example:\n(.*?)\n *%\n', 'tokens');
    examples = regexprep([examples{:}], '(?m)^ *%', '');
    pages = ...
        [fullfile(root, '..', '..', 'README.md'); glob(fullfile(root, '..', '..', 'docs', '*.md'))];
    snippets = regexp(strjoin(cellfun(@fileread, pages', 'UniformOutput', false)), ...
                      '```matlab\n(.*?)```', 'tokens');
    assert(numel(examples) >= 10 && numel(snippets) >= 3);
    previous = cd(fullfile(root, '..', '..'));
    restore = onCleanup(@() cd(previous));
    folders = path();
    cellfun(@run_example, [examples, snippets{:}]);
    path(folders);
end

function run_example(code)
    evalc(code);
end
