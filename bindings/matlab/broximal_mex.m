function result = broximal_mex(varargin) %#ok<STOUT>
    % BROXIMAL_MEX  Internal. The compiled file of this name takes over once it is built.
    error('broximal:notBuilt', ...
          'The MEX file is not built. Run broximal_build here, or "make mex" in a shell.');
end
