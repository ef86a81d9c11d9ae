function [grid, given] = cells(shape, given)
    % CELLS  Describes a grid of this shape for the MEX file, and takes its options.
    [mask, given] = broximal.internal.take(given, 'mask', []);
    [spacing, given] = broximal.internal.take(given, 'spacing', []);
    long = @(sizes) reshape(sizes(sizes ~= 1), 1, []);
    if ~isempty(mask) && (~(islogical(mask) || isnumeric(mask)) || ...
                          ~isequal(long(size(mask)), long(shape)))
        error('broximal:option', 'The option mask must be a logical array of size %s.', ...
              mat2str(shape));
    end
    if isscalar(spacing)
        spacing = repmat(spacing, size(shape));
    end
    grid = struct('shape', shape, 'mask', mask ~= 0, 'spacing', {spacing});
end
