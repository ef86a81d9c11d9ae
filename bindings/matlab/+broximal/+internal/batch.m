function [request, M, dim, given] = batch(given, known)
    % BATCH  Takes the options that all batch operations have. Only the known names may be left.
    given = broximal.internal.pairs(given);
    [M, given] = broximal.internal.take(given, 'manifold', 'spd');
    [dim, given] = broximal.internal.take(given, 'dim', []);
    [threads, given] = broximal.internal.take(given, 'threads', 1);
    [stopfun, given] = broximal.internal.take(given, 'stopfun', []);
    unknown = setdiff(fieldnames(given), known);
    if ~isempty(unknown)
        error('broximal:option', 'Unknown option %s.', unknown{1});
    elseif ~broximal.internal.iscount(threads)
        error('broximal:option', 'The option threads must be a whole number above 0.');
    elseif ~isempty(stopfun) && ~isa(stopfun, 'function_handle')
        error('broximal:option', 'The option stopfun must be a function handle.');
    end
    request = struct('threads', double(threads), 'stopfun', stopfun);
end
