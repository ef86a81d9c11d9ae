function tests = network_tests()
    % NETWORK_TESTS  broximal.denoise, broximal.network and broximal.gridedges.
    tests = localfunctions();
end

function test_a_fill_value_is_named()
    signal = [0.1, 0.3, 0.2, 0.4, 1e30, 0.3, 0.1, 0.2, 0.5, 0.3, 0.4, 0.1];
    assert_fails(@() broximal.denoise(signal, 0.1), 'broximal:notConverged', '(5)');
end

function test_two_plateaus_in_every_layout()
    fine = {'relative_gap', 1e-12};
    [signal, expected] = deal([0, 0, 4, 4], [0.5, 0.5, 3.5, 3.5]);
    assert_close(broximal.denoise(signal, 1, fine{:}), expected, 1e-5);
    assert_close(broximal.denoise(uint8(signal'), 2, 'spacing', 2, fine{:}), expected', 1e-5);
    assert_close(broximal.denoise([signal; signal], 1, fine{:}), [expected; expected], 1e-5);
    assert_close(broximal.denoise([signal; 0 * signal], 1, 'manifold', 'euclidean', fine{:}), ...
                 [expected; 0 * signal], 1e-5);
    volume = @(t) repmat(reshape([exp(t); 0 * t; 0 * t; 1 + 0 * t], 2, 2, 4), [1, 1, 1, 2, 3]);
    [x, info] = broximal.denoise(volume(signal), 1, 'threads', 2, fine{:});
    assert(isequal(size(x), [2, 2, 4, 2, 3]));
    assert_close(x, volume(expected), 1e-5);
    assert_close([info(end).cost, info(end).lower_bound], 6 * [3.5, 3.5], 1e-11);
end

function test_cells_and_written_manifolds_give_the_native_answer()
    tensors = cat(3, [2, 1; 1, 1], diag([1, 4]), [3, -1; -1, 2]);
    native = broximal.denoise(tensors, 0.2);
    cells = broximal.denoise(squeeze(num2cell(tensors, [1, 2])), 0.2, 'manifold', written_spd());
    assert_close(cat(3, cells{:}), native, 1e-2);
    M = broximal.manifold('spd', 2);
    assert_close(broximal.denoise(tensors, 0.2, 'manifold', M), native, 0);
    assert_close(broximal.network(tensors, [1, 2; 2, 3], 'edge_weights', 0.2), native, 0);
end

function test_masks_missing_values_and_the_other_forms()
    assert_close(broximal.denoise([0, NaN, NaN, 3], 1e-9, 'smooth', true), 0:3, 1e-3);
    assert_close(broximal.denoise([1, 1, 9, 1, 1], 0.7, 'robust', true), ones(1, 5), 1e-4);
    assert_close(broximal.denoise([1, 9, 1], 0.1, 'weights', [1, 0, 1]), ones(1, 3), 1e-4);
    tensors = cat(3, zeros(2), eye(2), -eye(2), zeros(2));
    mask = {'mask', [false, true, true, true]};
    assert_fails(@() broximal.denoise(tensors, 1, mask{:}), 'broximal:point', 'image(3)');
    x = broximal.denoise(tensors, 1, mask{:}, 'invalid_is_missing', true);
    assert(isequal(x, cat(3, zeros(2), eye(2), eye(2), eye(2))));
    assert(isequal(broximal.denoise(tensors, 2, mask{:}, 'invalid_is_missing', true, 'x0', x), x));
end

function test_progress_shows_each_newton_step()
    text = evalc('[~, info] = broximal.denoise(magic(4), 1, ''verbosity'', 2);');
    assert(isequal([info.iter], 0:numel(info) - 1) && all(diff([info.lower_bound]) >= 0));
    assert(nnz(text == newline()) == numel(info) + 2);
    [~, info] = broximal.denoise(magic(4), 1, 'stopfun', @(~, ~, ~, last) last == 3);
    assert(numel(info) == 3 && strcmp(info(end).stop, 'cancelled'));
end

function test_a_steiner_tree_meets_at_120_degrees()
    depots = broximal.network([0, 0; 0, 2; 9, 0; 9, 2], [1, 2], 'manifold', 'euclidean', ...
                              'dim', 1, 'point_nodes', [1, 1, 2, 2], 'point_power', 1, ...
                              'relative_gap', 1e-12);
    assert_close(depots, [1 / sqrt(3), 1; 9 - 1 / sqrt(3), 1], 1e-6);
end

function test_grid_edges()
    [edges, weights] = broximal.gridedges([2, 2], 'mask', [1, 1; 1, 0], 'spacing', [1, 2], ...
                                          'edge_power', 2);
    assert(isequal(edges, [1, 2; 1, 3]) && isequal(weights, [1; 0.25]));
end

function test_bad_input_is_named()
    network = @(varargin) broximal.network([0, 1, 2], varargin{:}, 'manifold', 'euclidean');
    assert_fails(@() network([1, 2; 0, 1]), 'broximal:argument', 'edges(2)');
    assert_fails(@() network([1, 2; 2, 4], 'node_count', 3), 'broximal:argument', 'edges(2)');
    assert_fails(@() network([1, 2; 2, 1e15]), 'broximal:argument', 'edges(2)');
    assert_fails(@() network([1, 2], 'node_count', 4), 'broximal:argument', 'node(4)');
    assert_fails(@() network([1, 2], 'edge_weights', NaN), 'broximal:argument', 'edge_weights(1)');
    assert_fails(@() network([1, 2], 'edge_power', 3), 'broximal:option', 'edge_power');
    assert_fails(@() broximal.denoise(1:3, -1), 'broximal:argument', 'weight');
    assert_fails(@() broximal.denoise(1:3, 1, 'mask', true(3, 2)), 'broximal:option', 'mask');
    assert_fails(@() broximal.denoise(1:3, 1, 'mask', false(1, 3)), 'broximal:argument', 'mask');
end
