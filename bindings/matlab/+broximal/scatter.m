function [P, location, info] = scatter(samples, kind, varargin)
    % SCATTER  A robust estimate of scatter, from real or complex samples.
    %
    %   [P, location, info] = broximal.scatter(samples, kind, name, value, ...)
    %
    % The samples are the columns of an n-by-N matrix. With t = x' * inv(P) * x, the estimate solves
    % P = (1 - shrinkage) * sum(w * u(t) * x * x') + shrinkage * T, where kind chooses u:
    %   'tyler'    n / t. It finds the shape, but not the scale. This is the default.
    %   'student'  (n + nu) / (nu + t), or (2 * n + nu) / (nu + 2 * t) for complex samples.
    %   'huber'    min(1, c / t) / b, which gives the covariance of Gaussian samples.
    %
    % Options, as names and values:
    %   'nu'             Student's degrees of freedom. Default 5.
    %   'q'              The share of Gaussian samples that get Huber's full weight. Default 0.9.
    %   'shrinkage'      From 0 (the default) to 1, or 'auto'. It allows N < n.
    %   'target'         T: 'identity', 'scale' for that at the samples' size, or 'diagonal' for
    %                    each variable's own. The default is 'identity', but 'scale' for Student and
    %                    Huber with 'auto'.
    %   'weights'        One number for each sample, not negative. Default: equal.
    %   'location'       'origin' (the default), 'median', 'affine_median', which does not depend
    %                    on units, or for Student 'joint'.
    %   'normalisation'  'determinant', 'trace' or 'gaussian', for Tyler.
    %   'skip_zeros'     True gives no weight to samples that are zero.
    %   'dim'            1 if the samples are rows.
    %   'terms'          Constraints and kinks from broximal.term, for centred samples and a fixed
    %                    shrinkage. With 'euclidean', true their gradients are Euclidean. The
    %                    limits of rbppm then apply too, and info has violation and multipliers.
    %                    Tyler's estimate is pulled towards determinant 1, even under shrinkage.
    %   'tolgradnorm', 'threads'  As for rbppm.
    % info has the fields stop, message, shrinkage, cost and gradnorm. A run that did not converge
    % warns.
    %
    % Example:
    %   P = broximal.scatter(randn(8, 5) + 1i * randn(8, 5), 'tyler', 'shrinkage', 'auto');
    %
    % See also broximal.tyler.
    if nargin < 2
        kind = 'tyler';
    end
    if ~isnumeric(samples) || ~ismatrix(samples) || isempty(samples)
        error('broximal:argument', 'The samples must be a numeric matrix that is not empty.');
    end
    given = broximal.internal.pairs(varargin);
    [dim, given] = broximal.internal.choice(given, 'dim', [2, 1]);
    if dim == 1
        samples = samples.';
    end
    [terms, given] = broximal.internal.take(given, 'terms', []);
    [is_euclidean, given] = broximal.internal.take(given, 'euclidean', false);
    [request, others] = settings(given, ~isempty(terms));
    request.kind = broximal.internal.code('kind', kind, {'tyler', 'student', 'huber'});
    request.data = samples;
    description = broximal.internal.geometry('spd', zeros(size(samples, 1)), samples);

    if isempty(terms)
        info = broximal_mex('scatter', description, request);
    else
        description.has_euclidean_terms = is_euclidean;
        info = with_terms(description, request, terms, others);
    end
    broximal.internal.announce(info, 0);
    [P, location] = deal(info.x, info.location);
    info = rmfield(info, {'x', 'location'});
    if dim == 1
        location = location.';
    end
end

function info = with_terms(description, request, terms, others)
    n = size(request.data, 1);
    description.terms = broximal.internal.terms(terms, eye(n), description);
    [description.estimator, description.data] = deal('scatter', request.data);
    description.request = request;
    [~, options] = broximal.internal.options(others);
    info = rmfield(broximal_mex('solve', description, options), 'history');
    info.location = zeros(n, 1);
    info.shrinkage = broximal.internal.take(request, 'shrinkage', 0);
end

function [request, others] = settings(given, has_terms)
    % With terms, the options that are not the estimator's own go to the solver.
    [request, others] = deal(struct());
    own = {'nu', 'q', 'shrinkage', 'skip_zeros'};
    choices = struct('location', {{'origin', 'median', 'joint', 'affine_median'}}, ...
                     'target', {{'default', 'identity', 'scale', 'diagonal'}}, ...
                     'normalisation', {{'default', 'determinant', 'trace', 'gaussian'}});
    for name = fieldnames(given)'
        value = given.(name{1});
        if isfield(choices, name{1})
            request.(name{1}) = broximal.internal.code(name{1}, value, choices.(name{1}));
        elseif strcmp(name{1}, 'shrinkage') && ~isnumeric(value)
            request.automatic_shrinkage = 1 + broximal.internal.code(name{1}, value, {'auto'});
        elseif strcmp(name{1}, 'weights')
            request.weights = value;
        elseif has_terms && ~any(strcmp(name{1}, own))
            others.(name{1}) = value;
        elseif ~any(strcmp(name{1}, [own, {'tolgradnorm', 'threads'}]))
            error('broximal:option', 'Unknown option %s.', name{1});
        elseif ~(isnumeric(value) || islogical(value)) || ~isscalar(value) || ~isreal(value) || ...
               strcmp(name{1}, 'threads') && ~broximal.internal.iscount(value)
            error('broximal:option', 'The option %s has no valid value.', name{1});
        else
            request.(name{1}) = double(value);
        end
    end
end
