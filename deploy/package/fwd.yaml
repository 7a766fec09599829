# The daemon's configuration. Every key is in /usr/share/doc/fwd/examples/fwd.yaml,
# beside examples for a host, a switch and a gateway.
# After a change: systemctl reload fwd

management:
  group: fwd   # members may manage the daemon, as root may
