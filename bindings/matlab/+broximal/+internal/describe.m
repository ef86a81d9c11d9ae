function [description, x, store_at] = describe(problem, x, nonsmooth)
    % DESCRIBE  Describes a Manopt problem for the MEX file. store_at(x) gives Manopt's store.
    if ~isstruct(problem) || ~isscalar(problem) || ~isfield(problem, 'M')
        error('broximal:argument', 'The problem must be a struct with the manifold in problem.M.');
    end
    [description, x] = broximal.internal.geometry(problem.M, x);
    slopes = {'costgrad', 'grad', 'egrad', 'subgrad'};
    slope = slopes(isfield(problem, slopes));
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

    store_at = @(~) struct();
    if inputs(cost) > 1 || inputs(grad) > 1 + is_subgradient
        [description.costgrad, store_at] = broximal.internal.stored(problem, slope);
    elseif strcmp(slope, 'costgrad')
        description.costgrad = grad;
    else
        description.cost = cost;
        description.grad = grad;
        if is_subgradient && inputs(grad) == 2
            description.grad = @(y) grad(y, 0);
        end
    end
end

function count = inputs(f)
    % A built-in function cannot say how many inputs it takes.
    try
        count = nargin(f);
    catch
        count = 1;
    end
end
