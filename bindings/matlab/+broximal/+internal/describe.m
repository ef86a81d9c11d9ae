function [description, x, store_at] = describe(problem, x, nonsmooth)
    % DESCRIBE  Describes a Manopt problem for the MEX file. store_at(x) gives Manopt's store.
    if ~isstruct(problem) || ~isscalar(problem) || ~isfield(problem, 'M')
        error('broximal:argument', 'The problem must be a struct with the manifold in problem.M.');
    end
    [description, x] = broximal.internal.geometry(problem.M, x);
    slopes = {'costgrad', 'grad', 'egrad', 'subgrad'};
    slope = slopes(isfield(problem, slopes));
    store_at = @(~) struct();
    if isfield(problem, 'terms') && ~isempty(problem.terms)
        description.terms = broximal.internal.terms(problem.terms, x, description);
        description.has_euclidean_terms = isfield(problem, 'egrad');
        if isempty(slope) && ~any(isfield(problem, {'cost', 'constraint'}))
            description.has_euclidean_terms = isfield(problem, 'euclidean') && problem.euclidean;
            return
        end
    end
    if isempty(slope)
        error('broximal:argument', ...
              'The problem needs costgrad, or cost with grad, egrad or subgrad.');
    end
    slope = slope{1};
    value = 'cost';
    if strcmp(slope, 'costgrad')
        value = slope;
    end
    cost = broximal.internal.handle(problem, value, 'problem');
    grad = broximal.internal.handle(problem, slope, 'problem');
    is_subgradient = strcmp(slope, 'subgrad');

    description.cost_name = ['problem.', value];
    description.grad_name = ['problem.', slope];
    description.euclidean = strcmp(slope, 'egrad');
    description.nonsmooth = is_subgradient;
    if ~isempty(nonsmooth)
        description.nonsmooth = nonsmooth;
    end
    if isfield(problem, 'constraint')
        description.constraint = broximal.internal.handle(problem, 'constraint', 'problem');
    end

    operators = linear_operators(problem);
    invoke = @(name, varargin) problem.(name)(varargin{:});
    if inputs(cost) > 1 || inputs(grad) > 1 + is_subgradient || ...
       any(cellfun(@(name) takes_store(problem, name), operators))
        [description.costgrad, store_at, invoke] = broximal.internal.stored(problem, slope);
    elseif strcmp(slope, 'costgrad')
        description.costgrad = grad;
    else
        description.cost = cost;
        description.grad = grad;
        if is_subgradient && inputs(grad) == 2
            description.grad = @(y) grad(y, 0);
        end
    end
    description = broximal.internal.curvature(description, problem.M, operators, invoke);
end

function names = linear_operators(problem)
    % Those of the optional functions that can be called. A store needs Manopt.
    names = {'hess', 'ehess', 'egrad', 'precon'};
    names = names(isfield(problem, names));
    is_usable = @(name) isa(problem.(name), 'function_handle') && ...
        (~takes_store(problem, name) || exist('getCostGrad', 'file'));
    names = names(cellfun(is_usable, names));
    if ~any(strcmp('ehess', names)) || ~any(strcmp('egrad', names))
        names = setdiff(names, {'ehess', 'egrad'});
    end
end

function answer = takes_store(problem, name)
    answer = inputs(problem.(name)) > 2 - strcmp(name, 'egrad');
end

function count = inputs(f)
    % A built-in function cannot say how many inputs it takes.
    try
        count = nargin(f);
    catch
        count = 1;
    end
end
