function report = check(what, problem, points, is_printed)
    % CHECK  Runs a check on a point or a cell of points, and draws more by M.rand if it can.
    if ~iscell(points)
        points = repmat({points}, 1, ~isempty(points));
    end
    first = [points(:)', {[]}];
    if strcmp(what, 'manifold')
        [description, x] = broximal.internal.geometry(problem.M, first{1});
    else
        [description, x] = broximal.internal.describe(problem, first{1}, []);
    end
    points{1} = x;
    if ~isfield(description, 'kind') && isfield(problem.M, 'rand') && numel(points) < 3
        for k = numel(points) + 1:6
            points{k} = problem.M.rand();
        end
    end
    description.points = points;
    report = broximal_mex('check', description, what);
    if is_printed
        fprintf('%s\n', report.message);
    end
end
