function answer = flow_error(file)
% The most by which runpf moves a solved case's complex voltages, in p.u.; NaN if it fails.
mpc = with_dc_lines(file);
result = runpf(mpc, mpoption('verbose', 0, 'out.all', 0));
live = mpc.bus(:, 2) ~= 4;
voltage = @(bus) bus(live, 8) .* exp(1j * pi / 180 * bus(live, 9));
answer = max(abs(voltage(result.bus) - voltage(mpc.bus)));
if ~result.success
    answer = NaN;
end
end
