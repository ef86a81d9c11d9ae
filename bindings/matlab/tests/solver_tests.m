function tests = solver_tests()
    % SOLVER_TESTS  rbppm on problems in Manopt's convention.
    tests = localfunctions();
end

function test_every_form_of_gradient_on_native_and_written_manifolds()
    C = [2, 1; 1, 3];
    cost = @(X) trace(C * X) - log(det(X));
    written = written_spd();
    written.egrad2rgrad = @(X, G) X * G * X;
    forms = ...
        {{'cost', cost, 'grad', @(X) X * C * X - X}, {'cost', cost, 'egrad', @(X) C - inv(X)}, ...
         {'costgrad', @(X) deal(cost(X), X * C * X - X)}, ...
         {'cost', cost, 'subgrad', @(X, ~) X * C * X - X}};
    for M = {'spd', broximal.manifold('spd', 2), written}
        for form = forms
            [X, least] = ...
                rbppm(struct('M', M{1}, form{1}{:}), 800 * eye(2), struct('tolgradnorm', 1e-9));
            assert_close(X, inv(C), 1e-4);
            assert_close(least, 2 + log(5), 1e-8);
        end
    end
end

function test_points_may_be_nested_structs_and_cells()
    flat = @(x) [x.a(:); x.b{1}; x.b{2}.c(:)];
    % The fields come back in another order than the start has them.
    nested = @(v) struct('b', {{v(5), struct('c', v(6:7))}}, 'a', reshape(v(1:4), 2, 2));
    problem.M.exp = @(x, v) nested(flat(x) + flat(v));
    problem.M.log = @(x, y) nested(flat(y) - flat(x));
    problem.cost = @(x) sum(cosh(flat(x) - (1:7)'));
    problem.grad = @(x) nested(sinh(flat(x) - (1:7)'));
    x = rbppm(problem, orderfields(nested(zeros(7, 1))));
    assert_close(flat(x), (1:7)', 1e-6);
    assert(isequal(fieldnames(x), {'a'; 'b'}) && isequal(size(x.a), [2, 2]));
    problem.grad = @(x) rmfield(x, 'b');
    assert_fails(@() rbppm(problem, x), 'broximal:value', 'problem.grad.b', 'missing');
end

function test_a_factor_that_does_not_move_may_divide_zero_by_zero()
    unit = @(v) v ./ abs(v);
    M = struct('exp', @(x, v) x + abs(v) .* unit(v), 'log', @(x, y) abs(y - x) .* unit(y - x));
    assert_close(rbppm(bowl('M', M), [1; 0; 0]), [1; 2; 3], 1e-6);
end

function test_info_and_options_follow_manopt()
    [~, cost, info, options] = rbppm(bowl(), zeros(3, 1), struct('radius', 0.5, 'storedepth', 2));
    assert(isequal([info.iter], 0:numel(info) - 1) && info(1).cost == 22.5 && ...
           info(end).cost == cost);
    assert(all(diff([info.cost]) < 0) && all(diff([info.time]) >= 0) && info(end).gradnorm <= 1e-6);
    assert(all([info(2:end).radius] == 0.5) && all([info(2:end).gap] >= 0));
    assert_close(info(2).stepsize, 0.5, 1e-9);
    assert(strcmp(info(end).stop, 'converged') && options.tolgradnorm == 1e-6);
    [~, ~, again] = rbppm(bowl(), zeros(3, 1), options);
    assert(isequal([again.cost], [info.cost]));
end

function test_statsfun_and_stopfun_see_each_iterate()
    options.statsfun = @(~, x, stats) setfield(stats, 'first', x(1));
    options.stopfun = @(~, ~, info, last) info(last).iter == 2;
    options.radius = @(~, stats) 0.1 * (1 + stats.iter);
    [x, ~, info] = rbppm(bowl(), zeros(3, 1), options);
    assert(numel(info) == 3 && info(end).first == x(1) && strcmp(info(end).stop, 'cancelled'));
    assert_close([info(2:3).stepsize], [0.1, 0.2], 1e-9);
    [~, ~, info] = rbppm(bowl(), zeros(3, 1), struct('stopfun', @stop_with_reason));
    assert(strcmp(info(end).message, 'enough'));
end

function [stop, reason] = stop_with_reason(~, ~, ~, last)
    [stop, reason] = deal(last == 2, 'enough');
end

function test_limits_warn_and_name_their_option()
    for limit = {'maxiter', 1; 'maxcostevals', 2; 'maxtime', 0}'
        assert_fails(@() rbppm(bowl(), zeros(3, 1), struct(limit{:})), 'broximal:notConverged', ...
                     limit{1});
    end
    [~, cost, info] = rbppm(bowl(), zeros(3, 1), struct('tolcost', 10));
    assert(cost <= 10 && strcmp(info(end).stop, 'target_reached'));
    assert_fails(@() rbppm(bowl('grad', @(x) 1 - x), zeros(3, 1)), 'broximal:notConverged', ...
                 'broximal.checkgradient');
end

function test_bad_options_are_named()
    solve = @(varargin) @() rbppm(bowl(), zeros(3, 1), struct(varargin{:}));
    assert_fails(solve('tolgradnrom', 1), 'broximal:option', 'Did you mean tolgradnorm');
    assert_fails(solve('MaxIter', 1), 'broximal:option', 'Did you mean maxiter');
    assert_fails(solve('colour', 1), 'broximal:unknownOption', 'colour');
    assert_fails(solve('maxiter', 1.5), 'broximal:option', 'maxiter', 'whole');
    assert_fails(solve('tolgradnorm', NaN), 'broximal:option', 'tolgradnorm');
    assert_fails(solve('tolgradnorm', -1), 'broximal:argument', 'tolgradnorm');
    assert_fails(solve('method', 'newton'), 'broximal:option', 'method', 'proximal');
    assert_fails(solve('radius_rule', 'polyak'), 'broximal:argument', 'radius');
end

function test_nothing_is_printed_unasked()
    assert(isempty(evalc('rbppm(bowl(), zeros(3, 1));')));
    printed = evalc('rbppm(bowl(), zeros(3, 1), struct(''verbosity'', 2));');
    assert(~isempty(regexp(printed, 'gradnorm.*Converged', 'once')));
end

function test_a_constraint_and_a_single_step()
    problem = struct('M', 'euclidean', 'cost', @(x) x' * x / 2, 'grad', @(x) x);
    [x, step] = broximal.step(problem, [3; 4], 1);
    assert_close([x; step.multiplier; step.distance], [2.4; 3.2; 4; 1], 1e-9);
    problem.constraint = @(x) deal(2 - sum(x), [-1; -1]);
    assert_close(rbppm(problem, [-5; 0], struct('tolgradnorm', 1e-10)), [1; 1], 1e-4);
    problem.constraint = @(x) deal(1 + x' * x, 2 * x);
    assert_fails(@() rbppm(problem, [1; 1]), 'broximal:infeasible', 'no feasible point');
end

function test_a_start_is_drawn_if_the_manifold_can()
    for kind = {'euclidean', 'positive', 'poincare', 'hyperboloid', 'spd'}
        M = broximal.manifold(kind{1}, 2, 3);
        target = M.rand();
        problem = ...
            struct('M', M, 'cost', @(x) M.dist(x, target)^2 / 2, 'grad', @(x) -M.log(x, target));
        assert_close(rbppm(problem), target, 1e-5);
    end
    assert_fails(@() rbppm(bowl()), 'broximal:argument', 'M.rand');
end

function test_checks_name_the_mistake()
    report = broximal.checkgradient(bowl(), zeros(3, 1));
    assert(report.passed && abs(report.slope - 2) < 0.1);
    problem = struct('M', 'spd', 'cost', @trace, 'grad', @(X) eye(2));
    report = broximal.checkgradient(problem, [2, 1; 1, 3]);
    assert(~report.passed && ~isempty(strfind(report.message, 'problem.egrad')));

    points = {eye(2), [2, 1; 1, 3], diag([4, 1])};
    report = broximal.checkmanifold(written_spd(), points);
    assert(report.passed);
    report = broximal.checkmanifold(rmfield(written_spd(), 'inner'), points);
    assert(~report.passed && ~isempty(strfind(report.message, 'M.inner')));

    report = broximal.checkconvexity(bowl(), zeros(3, 1));
    assert(report.passed && isempty(report.witness));
    report = ...
        broximal.checkconvexity(struct('M', 'euclidean', 'cost', @cos, 'grad', @(x) -sin(x)), 0);
    [x, y] = report.witness{:};
    assert(~report.passed && cos(y) < cos(x) - sin(x) * (y - x));
end

function test_the_default_tolerance_ignores_units_and_a_chosen_one_is_absolute()
    for cost = [1e-12, 1e-8, 1e12]
        problem = struct('M', 'euclidean', 'cost', @(x) cost * cosh(x - 3), ...
                         'grad', @(x) cost * sinh(x - 3));
        [x, ~, ~, options] = rbppm(problem, 0);
        assert_close([x, rbppm(problem, 0, options)], [3, 3], 1e-5);
    end
    problem = struct('M', 'euclidean', 'cost', @(x) 1e-8 * (x - 30)^2, ...
                     'grad', @(x) 2e-8 * (x - 30));
    [x, ~, ~, options] = rbppm(problem, 0, struct('tolgradnorm', 1e-6));
    assert(x == 0 && rbppm(problem, 0, options) == 0);
end

function test_a_complex_cost_after_the_start_is_outside_the_domain()
    cost = @(x) sum(x .* log(x));
    grad = @(x) 1 + log(x);
    for form = {{'cost', cost, 'grad', grad}, {'costgrad', @(x) deal(cost(x), grad(x))}}
        problem = struct('M', struct('exp', @plus, 'log', @(x, y) y - x), form{1}{:});
        assert_close(rbppm(problem, [1; 2]), exp(-[1; 1]), 1e-5);
        assert_fails(@() rbppm(problem, [-1; 2]), 'broximal:value', 'complex');
    end
end

function test_options_pass_between_manopt_and_us()
    [x, ~, info, options] = rbppm(bowl(), zeros(3, 1), struct('solver', @rbppm, 'memory', 0));
    assert_close(x, [1; 2; 3], 1e-5);
    % Manopt's solvers call these two whenever the fields are there.
    assert(nargin(options.statsfun) == 3);
    assert(isequal(options.statsfun(bowl(), x, info(end)), info(end)));
    assert(~options.stopfun(bowl(), x, info, 1));
end

function test_a_built_in_manifold_serves_as_a_factor()
    for kind = {'euclidean', 'positive', 'poincare', 'hyperboloid', 'spd'}
        M = broximal.manifold(kind{1}, 2);
        [x, partials] = deal(M.rand(), randn(size(M.rand())));
        v = M.randvec(x);
        assert_close(M.inner(x, M.egrad2rgrad(x, partials), v), partials(:)' * v(:), 1e-9);
        assert_close(M.lincomb(x, 2, M.proj(x, v), -1, v), v, 1e-9);
    end
    % A product as Manopt makes it, whose first step would leave the factor's range.
    problem.M.exp = @(x, v) struct('a', M.exp(x.a, v.a));
    problem.M.log = @(x, y) struct('a', M.log(x.a, y.a));
    problem.M.inner = @(x, u, v) M.inner(x.a, u.a, v.a);
    problem.M.egrad2rgrad = @(x, g) struct('a', M.egrad2rgrad(x.a, g.a));
    problem.cost = @(x) trace(x.a) - log(det(x.a));
    adjugate = @(a) [a(4), -a(3); -a(2), a(1)];
    problem.egrad = @(x) struct('a', eye(2) - adjugate(x.a) / det(x.a));
    x = rbppm(problem, struct('a', diag([1e-3, 1e3])), struct('radius', 1e3));
    assert_close(x.a, eye(2), 1e-5);
end

function test_hessians_and_preconditioners_are_used()
    weights = logspace(0, 6, 40)';
    plain = struct('M', 'euclidean', 'cost', @(x) weights' * cosh(x - 1), ...
                   'egrad', @(x) weights .* sinh(x - 1));
    product = @(x, v) weights .* cosh(x - 1) .* v;
    for added = {'hess', product; 'ehess', product; 'precon', @(~, v) v ./ weights}'
        [x, ~, info] = rbppm(setfield(plain, added{:}), zeros(40, 1), struct('tolgradnorm', 1e-7));
        assert_close(x, ones(40, 1), 1e-6);
        assert(info(end).costevals <= 25);
        assert((info(end).hessevals > 0) ~= strcmp(added{1}, 'precon'));
    end
    assert_fails(@() rbppm(bowl('hess', @(~, ~) 1), zeros(3, 1)), 'broximal:value', 'problem.hess');

    C = [2, 1; 1, 3];
    problem = struct('M', 'spd', 'cost', @(X) trace(C * X) - log(det(X)), ...
                     'egrad', @(X) C - inv(X), 'ehess', @(X, V) X \ V / X);
    report = broximal.checkgradient(problem, eye(2));
    assert(report.passed && report.hessian_error < 1e-6);
    assert_close(rbppm(problem, eye(2)), inv(C), 1e-6);
    problem.hess = problem.ehess;
    report = broximal.checkgradient(problem, eye(2));
    assert(~report.passed && ~isempty(strfind(report.message, 'problem.ehess')));
    assert_close(rbppm(problem, eye(2)), inv(C), 1e-5);
end
