function mpc = with_dc_lines(file)
% Loads a case and switches on its DC lines, which MATPOWER otherwise ignores.
mpc = loadcase(file);
if isfield(mpc, 'dcline') && ~toggle_dcline(mpc, 'status')
    mpc = toggle_dcline(mpc, 'on');
end
end
