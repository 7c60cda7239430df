package admin

import (
	"bufio"
	"io"
	"slices"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
)

// backupPiece is the size of the pieces in which a backup is sent.
const backupPiece = 256 << 10

// Backup implements AdminService. A history that cannot be copied does not cost
// the operator the backup of the rest.
func (s *Service) Backup(req *adminv1.BackupRequest, stream adminv1.AdminService_BackupServer) error {
	w := bufio.NewWriterSize(backupWriter{stream}, backupPiece)
	var warning string
	if err := s.engine.Store.BackupWith(stream.Context(), w, func(annex io.Writer) error {
		if req.GetWithoutHistory() || s.engine.History.Disabled() {
			return nil
		}
		copied, err := s.copyHistory(stream)
		if err != nil {
			warning = "the backup has no history: " + err.Error()
			return nil
		}
		defer copied.Close()
		_, err = io.Copy(annex, copied)
		return err
	}); err != nil {
		return refusal.New(refusal.Unavailable, "the backup failed: %v", err)
	}
	if err := w.Flush(); err != nil || warning == "" {
		return err
	}
	return stream.Send(&adminv1.BackupResponse{Warning: warning})
}

// copyHistory sends an empty piece each second while it waits, as a caller takes silence for a fault.
func (s *Service) copyHistory(stream adminv1.AdminService_BackupServer) (copied io.ReadCloser, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		copied, err = s.engine.History.Copy(stream.Context())
	}()
	for {
		select {
		case <-done:
			return copied, err
		case <-time.After(time.Second):
			_ = stream.Send(&adminv1.BackupResponse{}) // If the caller is gone, the copy is cancelled.
		}
	}
}

type backupWriter struct {
	stream adminv1.AdminService_BackupServer
}

func (w backupWriter) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, backupPiece) {
		if err := w.stream.Send(&adminv1.BackupResponse{Data: slices.Clone(piece)}); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}
