function value = handle(record, name, owner)
    % HANDLE  A field that must hold a function handle.
    if ~isfield(record, name) || ~isa(record.(name), 'function_handle')
        error('broximal:argument', '%s.%s must be a function handle.', owner, name);
    end
    value = record.(name);
end
