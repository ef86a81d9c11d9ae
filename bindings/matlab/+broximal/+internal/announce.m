function announce(result, verbosity)
    % ANNOUNCE  Warns about a run that did not converge or has odd data, and prints the stop reason
    % if asked to.
    if ~any(strcmp(result.stop, {'converged', 'cancelled', 'target_reached'}))
        warning('broximal:notConverged', '%s', result.message);
    elseif result.has_warning
        warning('broximal:data', '%s', result.message);
    elseif verbosity >= 1
        fprintf('%s\n', result.message);
    end
end
