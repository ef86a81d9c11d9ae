function [options, settings] = options(given)
    % OPTIONS  Gathers options. Returns them with defaults, and as the MEX file wants them. The
    % library checks their values.
    known = defaults();
    options = known;
    given = broximal.internal.pairs(given);
    names = fieldnames(given);
    for k = 1:numel(names)
        value = given.(names{k});
        if ~isfield(known, names{k})
            report_unknown(names{k}, fieldnames(known));
            options.(names{k}) = value;
        elseif ~isempty(value)
            options.(names{k}) = validated(names{k}, value);
        end
    end
    % The options of an earlier run hold 1e-6 for Manopt's sake, and say that it was not chosen.
    is_chosen = isfield(given, 'tolgradnorm') && ~isempty(given.tolgradnorm) && ...
        ~isfield(given, 'tolgradnorm_is_default');
    options.tolgradnorm_is_default = options.tolgradnorm_is_default && ~is_chosen && ...
        options.tolgradnorm == known.tolgradnorm;
    if isempty(options.radius_rule)
        options.radius_rule = 'auto';
        if isnumeric(options.radius) && ~isempty(options.radius)
            options.radius_rule = 'fixed';
        end
    end

    settings = options;
    if options.tolgradnorm_is_default
        settings.tolgradnorm = [];
    end
    [options, settings] = with_idle_hooks(options, settings);
    % Manopt's solvers take any memory, 0 and Inf included.
    if options.memory >= 0
        settings.memory = min(max(options.memory, 1), 100);
    end
    for name = {'min_radius', 'max_radius'}
        settings.(name{1}) = nonzeros(options.(name{1}));
    end
    [settings.radius, settings.radius_function] = number_or_function(options.radius);
    [settings.lower_bound, settings.lower_function] = number_or_function(options.lower_bound);
end

function options = defaults()
    options = broximal_mex('defaults', struct(), []);
    % These two are Manopt's defaults, not the library's. The first is shown, but not used.
    options.tolgradnorm = 1e-6;
    options.memory = 30;
    options.tolgradnorm_is_default = true;
    options.verbosity = 0;
    [options.statsfun, options.stopfun, options.nonsmooth, options.multipliers] = deal([]);
end

function [options, settings] = with_idle_hooks(options, settings)
    % Manopt calls any statsfun or stopfun that is there, so an empty one would fail. We skip these.
    idle = struct('statsfun', @(~, ~, stats) stats, 'stopfun', @(~, ~, ~, ~) false);
    for name = {'statsfun', 'stopfun'}
        hook = options.(name{1});
        if isempty(hook) || strcmp(func2str(hook), func2str(idle.(name{1})))
            options.(name{1}) = idle.(name{1});
            settings.(name{1}) = [];
        end
    end
end

function value = validated(name, value)
    is_function = isa(value, 'function_handle');
    is_number = (isnumeric(value) || islogical(value)) && isscalar(value) && isreal(value) && ...
        ~isnan(value);
    switch name
        case {'method', 'radius_rule'}
            [is_valid, wanted] = deal(ischar(value) || isa(value, 'string'), 'a word');
        case {'statsfun', 'stopfun'}
            [is_valid, wanted] = deal(is_function, 'a function handle');
        case 'multipliers'
            [is_valid, wanted] = deal(iscell(value), 'a cell with an array for each term');
        case {'radius', 'lower_bound'}
            [is_valid, wanted] = deal(is_number || is_function, 'a number or a function handle');
        otherwise
            [is_valid, wanted] = deal(is_number, 'a real number');
    end
    if ~is_valid
        error('broximal:option', 'The option %s must be %s.', name, wanted);
    elseif is_number
        value = full(double(value));
    elseif ~is_function && ~iscell(value)
        value = lower(char(value));
    end
end

function [number, hook] = number_or_function(value)
    [number, hook] = deal(value, []);
    if isa(value, 'function_handle')
        [number, hook] = deal([], @(x, figures) value(x, broximal.internal.statistics(figures)));
    end
end

function report_unknown(name, known)
    % One struct often serves several of Manopt's solvers, so their options pass in silence.
    theirs = {'debug', 'storedepth', 'minstepsize', 'miniter', 'maxinner', 'mininner', ...
              'linesearch', 'beta_type', 'orth_value', 'strict_inc_func', 'Delta_bar', 'Delta0', ...
              'kappa', 'theta', 'rho_prime', 'rho_regularization', 'useRand', 'solver', ...
              'subproblemsolver', 'allowcostincrease', 'trscache', 'stopiftrstrouble', ...
              'noiselevel'};
    if any(strcmp(name, theirs)) || strncmp(name, 'ls_', 3)
        return
    end
    aliases = {'tol', 'tolgradnorm'; 'tolerance', 'tolgradnorm'; 'max_iterations', 'maxiter'; ...
               'max_evaluations', 'maxcostevals'; 'max_seconds', 'maxtime'; ...
               'target_value', 'tolcost'; 'weights', 'weights'; 'manifold', 'manifold'; ...
               'dim', 'dim'};
    candidates = [known, known; aliases];
    [distance, nearest] = ...
        min(cellfun(@(other) edit_distance(lower(name), other), candidates(:, 1)));
    meant = candidates{nearest, 2};
    if strcmp(name, meant)
        error('broximal:option', 'The option %s does not apply to this function.', name);
    elseif distance <= min(2, numel(name) / 3)
        error('broximal:option', 'Unknown option %s. Did you mean %s?', name, meant);
    end
    warning('broximal:unknownOption', 'The unknown option %s is ignored.', name);
end

function distance = edit_distance(a, b)
    row = 0:numel(b);
    for i = 1:numel(a)
        row = [i, min(row(2:end) + 1, row(1:end - 1) + (a(i) ~= b))];
        row = cummin(row - (0:numel(b))) + (0:numel(b));
    end
    distance = row(end);
end
