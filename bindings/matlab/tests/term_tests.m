function tests = term_tests()
    % TERM_TESTS  Problems with terms.
    tests = localfunctions();
end

function problem = bounded_lasso()
    % Least at (1, 0), with the multipliers (1, 0.5) for the abs term and 1 for the first bound.
    problem.M = broximal.manifold('euclidean', 2);
    problem.cost = @(x) sum((x - [3; 0.5]).^2) / 2;
    problem.egrad = @(x) x - [3; 0.5];
    problem.terms = [broximal.term('abs', @(x) x, @(~, w) w), broximal.term('bounds', [], 1)];
end

function test_multipliers_come_back_and_warm_start()
    [x, cost, info] = rbppm(bounded_lasso(), [0; 0]);
    assert(strcmp(info(end).stop, 'converged') && info(end).violation < 1e-6);
    assert(norm([x; cost] - [1; 0; 3.125]) < 1e-5);
    assert(norm([info(end).multipliers{:}] - [1 0 1; 0.5 0 0]) < 1e-4);
    [~, ~, again] = rbppm(bounded_lasso(), x, struct('multipliers', {info(end).multipliers}));
    assert(again(end).costevals < info(end).costevals / 2);
end

function test_norms_of_columns_with_no_cost()
    corners = [1 -1 0 0; 0 0 2 -2];
    problem.M = broximal.manifold('euclidean', 2);
    problem.terms = {broximal.term('norm', @(x) x - corners, @(~, w) sum(w, 2))};
    [x, cost] = rbppm(problem, [3; 1]);
    assert(norm(x) < 1e-2 && abs(cost - 6) < 1e-5);
    report = broximal.checkconvexity(problem, [3; 1]);
    assert(report.passed);
end

function test_a_ball_and_an_equality_on_matrices()
    problem.M = broximal.manifold('spd', 2);
    problem.euclidean = true;
    problem.terms = [broximal.term('max', @(X) log(X(1, 1)), @(X, w) [w / X(1, 1), 0; 0, 0]), ...
                     broximal.term('equality', @(X) log(det(X)), @(X, w) w * inv(X)), ...
                     broximal.term('ball', eye(2), sqrt(2))];
    assert(norm(rbppm(problem, [3 1; 1 2]) - diag(exp([-1, 1]))) < 1e-3);
end

function test_linear_terms_are_dense_or_sparse()
    problem.M = broximal.manifold('euclidean', 2);
    problem.costgrad = @(x) deal(-[8 25] * x, -[8; 25]);
    for A = {[1 11; 0 0; 0 -1], sparse([1 11; 0 0; 0 -1])}
        problem.terms = broximal.term('inequality', A{1}, [293; 1; 0]);
        [x, ~, info] = rbppm(problem, [0; 0]);
        assert(norm(x - [293; 0]) < 1e-4 && norm(info(end).multipliers{1} - [8; 0; 63]) < 1e-3);
    end
    problem.terms = broximal.term('inequality', sparse([1 11 0]), 293);
    assert_fails(@() rbppm(problem, [0; 0]), 'broximal:argument', 'terms(1).A has 3 columns');
end

function test_a_start_outside_the_bounds_reaches_no_term()
    problem = bounded_lasso();
    problem.terms = [broximal.term('inequality', @(x) -reallog(x), @(x, w) -w ./ x), ...
                     broximal.term('bounds', 0.1, 2)];
    assert(norm(rbppm(problem, [-1; -1]) - [2; 1]) < 1e-5);
end

function test_a_conflict_is_named()
    problem = bounded_lasso();
    problem.terms(1) = broximal.term('inequality', [0 1; -1 0], [5; -2]);
    state = warning('off', 'all');
    [~, ~, info] = rbppm(problem, [0; 0]);
    warning(state);
    assert(strcmp(info(end).stop, 'infeasible'));
    assert(~isempty(strfind(info(end).message, 'values(2) of terms(1) and upper(1) of terms(2)')));
end

function test_egrad_makes_the_gradients_of_terms_euclidean_beside_costgrad()
    problem.M = broximal.manifold('positive', 2);
    problem.cost = @(x) sum([4; 9] ./ x);
    problem.egrad = @(x) -[4; 9] ./ x.^2;
    problem.costgrad = @(x) deal(sum([4; 9] ./ x), -[4; 9]);
    problem.terms = broximal.term('inequality', @(x) sum(x) - 1, @(~, w) [w; w]);
    assert(norm(rbppm(problem, [1; 1]) - [0.4; 0.6]) < 1e-4);
end

function test_bounds_on_real_and_hermitian_matrices()
    for U = {[3 -4; 4 3] / 5, [1 1i; 1i 1] / sqrt(2)}
        turned = @(values) U{1} * diag(values) * U{1}';
        nearest = @(term) broximal.mean(turned([1 16]), 'terms', term, 'euclidean', true);
        assert(norm(nearest(broximal.term('between', 2, turned([9 4]))) - turned([2 4])) < 1e-4);
        assert(norm(nearest(broximal.term('between', 2)) - turned([2 16])) < 1e-4);
        assert(norm(nearest(broximal.term('condition', 4)) - turned([2 8])) < 1e-4);
        [X, info] = nearest(broximal.term('semidefinite', @(X) X - 4 * eye(2), @(~, W) W));
        assert(norm(X - turned([1 4])) < 1e-4);
        assert(norm(info(end).multipliers{1} - turned([0, log(4) / 4])) < 1e-4);
    end
end

function test_a_bound_on_one_page()
    M = broximal.manifold('spd', 2, 2);
    term = broximal.term('condition', 4, 2);
    X = broximal.mean({cat(3, diag([1 16]), diag([1 16]))}, 'manifold', M, 'terms', term);
    assert(norm(X(:)' - [1 0 0 16 2 0 0 8]) < 1e-4);
end

function test_linear_matrix_terms_and_cones()
    H = [1 2i; -2i 1];
    problem.M = broximal.manifold('euclidean', 1);
    problem.costgrad = @(t) deal(t, 1);
    for A = {-[1; 0; 0; 1], sparse(-[1; 0; 0; 1])}
        problem.terms = broximal.term('semidefinite', A{1}, -H);
        [t, ~, info] = rbppm(problem, 0);
        assert(abs(t - 3) < 1e-5 && norm(info(end).multipliers{1} - [1 1i; -1i 1] / 2) < 1e-4);
    end
    problem.terms = broximal.term('cone', [-1; 0; 0], [0; 3; 4]);
    assert(abs(rbppm(problem, 0) - 5) < 1e-5);
    problem.terms = broximal.term('lambda_max', @(t) [0 2 * t; 2 * t 0], @(~, W) 4 * W(1, 2));
    assert(abs(rbppm(problem, 3)) < 1e-5);
end

function test_estimators_take_terms()
    points = [0.1 -1 1 0; 1 5 5 6];
    term = broximal.term('inequality', [0 1], 1);
    assert(isequal(broximal.median(points, 'manifold', 'euclidean', 'terms', term), [0.1; 1]));
    % The Gaussian estimate is diag([1 16]), and the best t for diag([t, 4 * t]) is 2.5.
    samples = [1 1; 4 -4];
    term = broximal.term('condition', 4);
    [P, ~, info] = broximal.scatter(samples, 'huber', 'q', 1, 'terms', term, 'maxtime', 60);
    assert(norm(P - diag([2.5 10])) < 1e-4 && isequal(size(info.multipliers{1}), [2 2 2]));
    assert(abs(cond(broximal.tyler([1 1 0 1; 9 -9 1 30], 'terms', term)) - 4) < 1e-4);
end

function test_bad_matrix_terms_are_named()
    nearest = @(term) broximal.mean(diag([1 16]), 'terms', term, 'euclidean', true);
    skewed = broximal.term('semidefinite', @(X) [2 1; 1 1] * X, @(~, W) W);
    assert_fails(@() nearest(skewed), 'broximal:argument', 'terms(1): the matrix is not symmetric');
    row = broximal.term('lambda_max', @(X) X(1, :), @(~, W) W);
    assert_fails(@() nearest(row), 'broximal:argument', 'terms(1) are 1-by-2, but must be square');
    assert_fails(@() nearest(broximal.term('bounds', 0, 1)), 'broximal:argument', 'between');
end

function test_faults_name_their_term()
    problem = bounded_lasso();
    problem.terms(2) = broximal.term('hinge', @(x) [x; NaN], @(~, w) w(1:2));
    assert_fails(@() rbppm(problem, [0; 0]), 'broximal:point', 'terms(2): values(3)');
    problem.terms(2) = broximal.term('hinge', @(x) x, @(~, w) [w; w]);
    assert_fails(@() rbppm(problem, [0; 0]), 'broximal:value', 'terms(2).gradient');
    problem.terms(2) = broximal.term('equality', @(x) x' * x, @(x, w) 2 * w * x);
    report = broximal.checkconvexity(problem, [1; 2]);
    assert(strncmp(report.message, 'terms(2)', 8));
end
