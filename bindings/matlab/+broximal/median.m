function [x, info] = median(points, varargin)
    % MEDIAN  The geometric median: the least sum of distances. It resists outliers.
    %
    %   [x, info] = broximal.median(points, name, value, ...)
    %
    % An n-by-n-by-N array holds SPD matrices. On another manifold the points are the columns of a
    % matrix, the pages of an array, or the entries of a cell.
    %
    % Options, as names and values:
    %   'manifold'  'spd' (the default), 'euclidean', 'positive', 'poincare', 'hyperboloid', or a
    %               manifold struct such as Manopt's.
    %   'weights'   One number for each point, not negative. Default: equal.
    %   'dim'       The dimension along which the points lie: 1 for rows, which gives a row. Without
    %               it, a matrix with more coordinates than points gets a warning.
    %   'x0'        A start, in place of the built-in one.
    %   'terms'     Constraints and kinks from broximal.term. With 'euclidean', true their
    %               gradients are Euclidean.
    % and those of rbppm, such as 'tolgradnorm' and 'threads'. info is as for rbppm, and
    % a run that did not converge warns.
    %
    % Example:
    %   x = broximal.median([0 4 -4; 0 1 1], 'manifold', 'euclidean');
    %
    % See also rbppm, broximal.manifold.
    [x, info] = broximal.internal.estimate('median', points, varargin);
end
