function term = term(kind, first, varargin)
    % TERM  A constraint or a kink, made of many smooth values, for problem.terms in rbppm.
    %
    %   term = broximal.term(kind, values, gradient)
    %   term = broximal.term(kind, A, b)
    %   term = broximal.term('bounds', lower, upper)
    %   term = broximal.term('ball', centre, radius)
    %   term = broximal.term('between', lower, upper)
    %   term = broximal.term('condition', most)
    %
    % c = values(x) returns an array of all the values. gradient(x, w) returns the gradient of
    % sum(w(:) .* c(:)), where w is shaped like c. It is the same kind of gradient as the cost's:
    % Euclidean if the problem has egrad, or has no cost and problem.euclidean is true.
    % With a dense or sparse matrix in place of the functions, the values are A * x(:) - b(:),
    % shaped like b. A scalar b stands for a column.
    %
    %   'inequality'  Requires c <= 0.             Each value must be geodesically convex.
    %   'hinge'       Adds the sum of max(c, 0).   The same.
    %   'max'         Adds the largest c.          The same.
    %   'equality'    Requires c = 0.              Each value must be affine along geodesics.
    %   'abs'         Adds the sum of abs(c).      The same.
    %   'norm'        Adds the norm of c.          The same.
    %   'cone'        Requires norm(c(2:end)) <= -c(1), for a convex c(1) and affine others.
    %   'semidefinite'  Requires that the symmetric or Hermitian c has no positive eigenvalue. Each
    %                   v' * c * v must be geodesically convex.
    %   'lambda_max'    Adds its largest eigenvalue. The same.
    %
    % 'max', 'norm' and 'cone' act on a vector, or on each column of an array. The matrix kinds act
    % on each page, and their weighted sum is trace(w * c). On a real manifold, values that become
    % complex must be so at the start too: wrap them in complex().
    %
    % 'between' keeps a built-in SPD or Hermitian matrix between two others in the Loewner order.
    % A side may be empty, or a scalar, which bounds the eigenvalues. 'condition' bounds its
    % condition number. Both apply to every page of a point, or to the one that a further argument
    % gives. Their multipliers have a page for each side.
    %
    % 'bounds' needs broximal.manifold's Euclidean space or orthant, and holds throughout. A side
    % may be a scalar, or empty. Its values are [lower(:) - x(:), x(:) - upper(:)], in logarithms on
    % the orthant.
    %
    % Example:
    %   problem.M = broximal.manifold('euclidean', 2);
    %   problem.cost = @(x) sum((x - [3; 0.5]).^2) / 2;
    %   problem.egrad = @(x) x - [3; 0.5];
    %   problem.terms = [broximal.term('abs', @(x) x, @(x, w) w), broximal.term('bounds', [], 1)];
    %   [x, cost, info] = rbppm(problem, [0; 0]);
    %
    % See also rbppm.
    count = 2 - strcmp(kind, 'condition');
    is_on_matrices = any(strcmp(kind, {'between', 'condition'}));
    narginchk(3 - is_on_matrices, 1 + count + is_on_matrices);
    given = [{first}, varargin, {[], []}];
    [second, page] = deal(given{2}, given{count + 1});
    if ~isempty(page) && ~broximal.internal.iscount(page)
        error('broximal:argument', 'The page must be a whole number from 1.');
    end
    term = struct('kind', char(kind), 'values', [], 'gradient', [], 'lower', [], 'upper', [], ...
                  'centre', [], 'radius', [], 'A', [], 'b', [], 'most', [], ...
                  'page', double(page));
    switch term.kind
        case {'bounds', 'between'}
            [term.lower, term.upper] = deal(first, second);
        case 'condition'
            term.most = first;
        case 'ball'
            [term.centre, term.radius] = deal(first, second);
        case {'inequality', 'equality', 'hinge', 'abs', 'max', 'norm', 'cone', ...
              'semidefinite', 'lambda_max'}
            if isnumeric(first)
                [term.A, term.b] = linear(first, second, term.kind);
                return
            end
            [term.values, term.gradient] = deal(first, second);
            broximal.internal.handle(term, 'values', 'term');
            broximal.internal.handle(term, 'gradient', 'term');
        otherwise
            error('broximal:argument', 'There is no kind of term called %s.', term.kind);
    end
end

function [A, b] = linear(A, b, kind)
    if isnumeric(b) && isscalar(b)
        b = repmat(b, size(A, 1), 1);
    end
    is_allowed = isreal(A) && isreal(b) || any(strcmp(kind, {'semidefinite', 'lambda_max'}));
    if ~isnumeric(b) || ~is_allowed || ~ismatrix(A) || numel(b) ~= size(A, 1)
        error('broximal:argument', ...
              'A linear term needs a real matrix A, and an entry of b for each row.');
    end
    [A, b] = deal(double(A), double(full(b)));
end
