function tests = complex_tests()
    % COMPLEX_TESTS  Complex data, the scatter estimators, and other curvatures.
    tests = localfunctions();
end

function Z = gaussian(varargin)
    Z = complex(randn(varargin{:}), randn(varargin{:}));
end

function C = spectra(n, count)
    C = zeros(n, n, count);
    for k = 1:count
        A = gaussian(n, 2 * n);
        C(:, :, k) = A * A';
    end
end

function test_one_liners_take_hermitian_matrices()
    C = spectra(3, 2);
    root = sqrtm(C(:, :, 1));
    middle = root * sqrtm(root \ C(:, :, 2) / root) * root;
    assert_close(broximal.mean(C), middle, 1e-7);
    assert_close(broximal.mean(single(C)), middle, 1e-4);
    assert_close(broximal.minimax({C(:, :, 1), C(:, :, 2)}), middle, 1e-2);
    assert_close(broximal.centres(cat(3, C, C), 2), cat(3, middle, middle), 1e-6);
    assert_close(broximal.median(cat(3, eye(3), C(:, :, [1, 1]))), C(:, :, 1), 1e-15);
    assert_close(broximal.denoise(repmat(middle, [1, 1, 4]), 1), repmat(middle, [1, 1, 4]), 1e-9);
    assert_close(broximal.mean([1i, 3; 1, 2i], 'manifold', 'euclidean', 'dim', 1), ...
                 [1 + 1i, 3 + 2i] / 2, 1e-12);
    assert_fails(@() broximal.mean([2, 1i; 1i, 2]), 'broximal:point', 'symmetric but not Herm');
end

function test_batches_mix_real_and_complex_matrices()
    C = spectra(3, 4);
    D = broximal.distances(C, eye(3));
    assert_close(D(2), norm(log(eig(C(:, :, 2)))), 1e-12);
    V = broximal.totangent(C, eye(3));
    L = logm(C(:, :, 4));
    assert_close(V(2:3, 4), sqrt(2) * [real(L(1, 2)); imag(L(1, 2))], 1e-10);
    assert_close(broximal.fromtangent(V, eye(3), 'manifold', 'hpd'), C, 1e-10);
end

function test_problems_on_complex_manifolds_may_start_real()
    C = spectra(3, 1);
    problem.cost = @(X) trace(C * X) - log(det(X));
    problem.egrad = @(X) C - inv(X);
    problem.ehess = @(X, V) X \ V / X;
    for M = {broximal.manifold('hpd', 3), 'hpd'}
        problem.M = M{1};
        assert_close(rbppm(problem, eye(3), struct('tolgradnorm', 1e-9)), inv(C), 1e-7);
    end
    report = broximal.checkgradient(problem, eye(3));
    assert(report.passed);

    % The fields of Manopt's euclideancomplexfactory, beside a real factor.
    M = struct('exp', @(x, v) struct('z', x.z + v.z, 'r', x.r + v.r), ...
               'log', @(x, y) struct('z', y.z - x.z, 'r', y.r - x.r), ...
               'inner', @(~, u, v) real(u.z' * v.z) + u.r * v.r, ...
               'rand', @() struct('z', gaussian(3, 1), 'r', randn()));
    b = gaussian(3, 1);
    flat = struct('M', M, 'cost', @(x) real(x.z' * C * x.z / 2 - b' * x.z) + (x.r - 2)^2 / 2, ...
                  'grad', @(x) struct('z', C * x.z - b, 'r', x.r - 2));
    before = rng();
    x = rbppm(flat, struct('z', zeros(3, 1), 'r', 0), struct('tolgradnorm', 1e-9));
    assert_close([x.z; x.r], [C \ b; 2], 1e-7);
    assert(isreal(x.r) && isequal(rng(), before));
end

function test_scatter_solves_its_equation()
    X = gaussian(4, 30) + 5;
    w = rand(1, 30);
    [P, mu, info] = broximal.scatter(X, 'student', 'nu', 3, 'location', 'joint', 'weights', w, ...
                                     'tolgradnorm', 1e-10);
    Y = X - mu;
    u = w / sum(w) * 11 ./ (3 + 2 * real(sum(conj(Y) .* (P \ Y))));
    assert_close([(Y .* u) * Y', Y * u'], [P, zeros(4, 1)], 1e-8);
    assert(strcmp(info.stop, 'converged') && info.shrinkage == 0);
    assert_close(broximal.scatter(X.', 'huber', 'q', 1, 'dim', 1), X * X' / 30, 1e-5);
    assert_close(broximal.tyler(X.', 'dim', 1), broximal.scatter(X), 1e-4);

    few = [X(:, 1:3), zeros(4, 1)];
    [P, ~, info] = broximal.scatter(few, 'tyler', 'shrinkage', 'auto', 'skip_zeros', true, ...
                                    'normalisation', 'trace');
    assert(abs(trace(P) - 4) < 1e-12 && info.shrinkage > 0.25);
    assert_fails(@() broximal.scatter(few), 'broximal:argument', 'samples(4)');
    assert_fails(@() broximal.scatter(X(:, 1:3)), 'broximal:argument', 'more than 0.25');
    assert_fails(@() broximal.scatter(X(:, 1:4)), 'broximal:notConverged');
    assert_fails(@() broximal.scatter(X, 'cauchy'), 'broximal:option', 'student');
    assert_fails(@() broximal.scatter(X, 'huber', 'quantil', 1), 'broximal:option', 'quantil');
end

function test_scatter_can_follow_the_units_of_each_variable()
    X = randn(3, 40) + 2;
    units = [1e-6; 1; 1e5];
    how = {'tyler', 'location', 'affine_median', 'target', 'diagonal', 'shrinkage', 0.2, ...
           'normalisation', 'gaussian'};
    [P, mu] = broximal.scatter(X, how{:});
    [Q, nu] = broximal.scatter(units .* X, how{:});
    assert_close([Q ./ (units * units'), nu ./ units], [P, mu], 1e-4);
    assert_fails(@() broximal.scatter(1e-5 * X, 'huber', 'shrinkage', 0.1), 'broximal:data');
end

function test_hyperbolic_space_of_another_curvature()
    ball = broximal.manifold('poincare', 2, 1, 4);
    assert_close(ball.dist([0; 0], [0.25; 0]), atanh(0.5), 1e-15);
    assert_close(broximal.mean([0, 0.4; 0, 0], 'manifold', ball), [0.25; 0], 1e-7);
    sheet = broximal.manifold('hyperboloid', 3, 1, 0.01);
    x = sheet.rand();
    v = sheet.proj(x, randn(4, 1));
    assert_close([x(1)^2 - x(2:4)' * x(2:4), x(1) * v(1)], [100, x(2:4)' * v(2:4)], 1e-12);
    assert_fails(@() broximal.manifold('spd', 2, 1, 4), 'broximal:argument', 'hyperbolic');
end
