function [result, info] = observe(problem, store_at, settings, solve)
    % OBSERVE  Runs solve(settings) with Manopt's statsfun and stopfun, and reports how it ended.
    options = settings;
    info = [];
    reason = '';
    is_observed = ~isempty(options.statsfun) || ~isempty(options.stopfun);
    if is_observed
        settings.observer = @see;
    end
    result = solve(settings);
    % The handle refers to this workspace, which could otherwise never be freed.
    settings = []; %#ok<NASGU>
    if ~is_observed
        info = broximal.internal.statistics(result.history);
    end
    if ~isempty(reason)
        result.message = reason;
    end
    % The best point is returned, and after a limit that need not be the last iterate.
    for name = {'cost', 'gradnorm', 'linearisation_error', 'costevals', 'gradevals', ...
                'hessevals', 'lower_bound', 'violation', 'multipliers', 'stop', 'message'}
        info(end).(name{1}) = result.(name{1});
    end
    info(end).loosely_converged = logical(result.loosely_converged);
    broximal.internal.announce(result, options.verbosity);

    function stop = see(x, figures)
        stats = with_statsfun(options.statsfun, problem, x, ...
                              broximal.internal.statistics(figures), store_at);
        last = numel(info) + 1;
        added = fieldnames(stats);
        for k = 1:numel(added)
            info(last).(added{k}) = stats.(added{k});
        end
        stop = false;
        if isempty(options.stopfun)
            return
        elseif nargout(options.stopfun) == 2
            [stop, words] = options.stopfun(problem, x, info, last);
            reason = words(1:end * logical(stop));
        else
            stop = options.stopfun(problem, x, info, last);
        end
    end

end

function stats = with_statsfun(statsfun, problem, x, stats, store_at)
    if isempty(statsfun)
        return
    end
    switch nargin(statsfun)
        case 1
            statsfun(x);
        case 2
            statsfun(problem, x);
        case 4
            stats = statsfun(problem, x, stats, store_at(x));
        otherwise
            stats = statsfun(problem, x, stats);
    end
    if ~isstruct(stats)
        error('broximal:value', 'The result of options.statsfun must be a struct.');
    end
end
