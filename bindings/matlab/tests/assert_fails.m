function assert_fails(action, identifier, varargin)
    % ASSERT_FAILS  The action raises this error or warning, and its message has all these words.
    before = warning('query', identifier);
    warning('error', identifier); %#ok<CTPCT>
    restore = onCleanup(@() warning(before.state, identifier));
    try
        action();
    catch failure
        assert(strcmp(failure.identifier, identifier), '%s: %s', failure.identifier, ...
               failure.message);
        assert(all(cellfun(@(word) ~isempty(strfind(failure.message, word)), varargin)), ...
               'words are missing from: %s', failure.message);
        return
    end
    error('%s did not fail', func2str(action));
end
