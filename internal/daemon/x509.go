package daemon

import (
	"crypto/tls"
	"sync"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
)

// rereadPeriod is how stale a certificate's files may be at a handshake.
const rereadPeriod = time.Second

// webCertificate is an X.509 certificate that follows its files, so renewing it needs no reload.
type webCertificate struct {
	log *zap.Logger

	lock    sync.Mutex
	files   config.X509
	current *tls.Certificate
	readAt  time.Time
	failure string // that was last logged
}

func (w *webCertificate) use(files config.X509, log *zap.Logger) {
	w.lock.Lock()
	defer w.lock.Unlock()
	w.files, w.log, w.readAt = files, log, time.Time{}
}

// read returns the certificate. While its files are unreadable or half replaced, the last good one serves.
func (w *webCertificate) read(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	w.lock.Lock()
	defer w.lock.Unlock()
	if w.current != nil && time.Since(w.readAt) < rereadPeriod {
		return w.current, nil
	}
	w.readAt = time.Now()
	next, err := tls.LoadX509KeyPair(w.files.Certificate, w.files.Key)
	switch {
	case err == nil:
		w.current, w.failure = &next, ""
	case w.current == nil:
		return nil, err
	case err.Error() != w.failure:
		w.failure = err.Error()
		w.log.Warn("cannot read a web certificate again, so the old one stays in use", zap.String("file", w.files.Certificate), zap.Error(err))
	}
	return w.current, nil
}
