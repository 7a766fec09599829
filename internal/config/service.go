package config

// Service is how the daemon lives on its host.
type Service struct {
	// The user and group that the daemon becomes once its sockets are open.
	User  string `yaml:"user"`
	Group string `yaml:"group"`
	// StateDir keeps what managers made by hand across restarts.
	StateDir string `yaml:"state_dir"`
	// MoreSockets are Unix sockets for applications, beside faces.unix.path.
	MoreSockets []string `yaml:"more_sockets"`
}

func (c *Config) resolveService() { c.StateDir = Beside(c.Source, c.StateDir) }
