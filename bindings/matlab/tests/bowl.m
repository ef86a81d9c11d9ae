function problem = bowl(varargin)
    % BOWL  A quadratic in three variables with its minimum at 1:3. Arguments replace its fields.
    problem.M = 'euclidean';
    problem.cost = @(x) sum([1; 2; 4] .* (x(:) - [1; 2; 3]).^2) / 2;
    problem.grad = @(x) [1; 2; 4] .* (x(:) - [1; 2; 3]);
    for k = 1:2:numel(varargin)
        problem.(varargin{k}) = varargin{k + 1};
    end
end
