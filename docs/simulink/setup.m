% The variables of cruise.mdl.
mass = 1200;        % kg
drag = 240;         % N s/m
K = 4;
sensor.lag = 0.05;  % s
