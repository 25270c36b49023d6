function answer = opf_cost(file)
% The cost that runopf finds, or NaN.
mpc = with_dc_lines(file);
answer = NaN;
if isfield(mpc, 'gencost')
    result = runopf(mpc, mpoption('verbose', 0, 'out.all', 0));
    if result.success
        answer = result.f;
    end
end
end
