# The daemon's configuration. Every key is in /usr/share/doc/fwd/examples/fwd.yaml,
# beside examples for a host, a switch and a gateway.
# After a change: fwd reload

management:
  group: fwd   # members may manage the daemon, as root may

# Keep the faces, routes and strategy choices that managers make, across restarts:
# state_dir: /var/lib/fwd
