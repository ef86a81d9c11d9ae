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
