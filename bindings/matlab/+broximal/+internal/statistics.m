function info = statistics(figures)
    % STATISTICS  A row of structs, from the MEX file's columns of figures.
    names = {'iter'; 'cost'; 'gradnorm'; 'time'; 'stepsize'; 'radius'; 'gap'; 'multiplier'; ...
             'linearisation_error'; 'costevals'; 'gradevals'; 'lower_bound'; 'violation'};
    info = cell2struct(num2cell(figures), names, 1)';
end
