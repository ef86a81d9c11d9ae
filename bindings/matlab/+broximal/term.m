function term = term(kind, first, second)
    % TERM  A constraint or a kink, made of many smooth values, for problem.terms in rbppm.
    %
    %   term = broximal.term(kind, values, gradient)
    %   term = broximal.term(kind, A, b)
    %   term = broximal.term('bounds', lower, upper)
    %   term = broximal.term('ball', centre, radius)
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
    %
    % 'max' and 'norm' act on a vector, or on each column of an array, and are summed over those.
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
    narginchk(3, 3);
    term = struct('kind', char(kind), 'values', [], 'gradient', [], 'lower', [], 'upper', [], ...
                  'centre', [], 'radius', [], 'A', [], 'b', []);
    switch term.kind
        case 'bounds'
            [term.lower, term.upper] = deal(first, second);
        case 'ball'
            [term.centre, term.radius] = deal(first, second);
        case {'inequality', 'equality', 'hinge', 'abs', 'max', 'norm'}
            if isnumeric(first)
                [term.A, term.b] = linear(first, second);
                return
            end
            [term.values, term.gradient] = deal(first, second);
            broximal.internal.handle(term, 'values', 'term');
            broximal.internal.handle(term, 'gradient', 'term');
        otherwise
            error('broximal:argument', 'There is no kind of term called %s.', term.kind);
    end
end

function [A, b] = linear(A, b)
    if isnumeric(b) && isscalar(b)
        b = repmat(b, size(A, 1), 1);
    end
    if ~isnumeric(b) || ~isreal(A) || ~isreal(b) || ~ismatrix(A) || numel(b) ~= size(A, 1)
        error('broximal:argument', ...
              'A linear term needs a real matrix A, and an entry of b for each row.');
    end
    [A, b] = deal(double(A), double(full(b)));
end
