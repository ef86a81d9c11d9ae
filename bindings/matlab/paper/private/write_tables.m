function write_tables(rows, folder)
    % WRITE_TABLES  Writes the rows as table1.csv, and as table1.tex with a page for 3 dimensions.
    csv = open_file(folder, 'table1.csv');
    fprintf(csv, '%s\n', strjoin(fieldnames(rows)', ','));
    tex = open_file(folder, 'table1.tex');
    print_header(tex);
    for k = 1:numel(rows)
        cells = struct2cell(rows(k));
        fprintf(csv, '%s\n', ...
                strrep(sprintf('%d,%s,%g,%.2e,%.1e,%d,%d,%d,%.3f', cells{:}), 'NaN', ''));
        line = sprintf('%d & %s & %g & %.2e & %.1e & %d & (%d) & %d & %.2f', cells{:});
        fprintf(tex, '%s\\\\\n', strrep(line, 'NaN', '--'));
        if k == numel(rows) || rows(k + 1).n ~= rows(k).n
            fprintf(tex, '%s\n', '\hline');
            if k < numel(rows) && mod(numel(unique([rows(1:k).n])), 3) == 0
                fprintf(tex, '%s\n', '\end{tabular}\end{table}', ...
                        '\begin{table}\footnotesize\begin{tabular}{|r|lrrrrrrr|}\hline');
            end
        end
    end
    fprintf(tex, '%s\n', '\end{tabular}\end{table}', '\end{document}');
    fclose(csv);
    fclose(tex);
end

function file = open_file(folder, name)
    [file, cause] = fopen(fullfile(folder, name), 'w');
    if file < 0
        error('broximal:argument', 'Cannot write %s: %s', fullfile(folder, name), cause);
    end
end
