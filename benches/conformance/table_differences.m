function answer = table_differences(original, rewritten)
% Names what differs between a case as loadcase reads it and as ropf read and rewrote it.
theirs = loadcase(original);
ours = loadcase(rewritten);
input_columns = struct('bus', 13, 'gen', 21, 'branch', 13, 'dcline', 17);
answer = {};
for name = setdiff(fieldnames(theirs)', {'version'})
    field = name{1};
    a = theirs.(field);
    if ~isfield(ours, field)
        is_same = isempty(a);
    elseif isnumeric(a)
        b = ours.(field);
        width = max(columns(a), columns(b));
        if isfield(input_columns, field)
            width = input_columns.(field);
        end
        a = resize(a, rows(a), width);
        b = resize(b, rows(b), width);
        is_same = rows(a) == rows(b) && all(a(:) == b(:) | abs(a(:) - b(:)) <= 1e-14 * abs(a(:)));
    else
        is_same = isequal(a, ours.(field));
    end
    if ~is_same
        answer{end + 1} = field;
    end
end
end
