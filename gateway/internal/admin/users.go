package admin

import (
	"cmp"
	"context"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
)

// ListUsers implements AdminService.
func (s *Service) ListUsers(_ context.Context, req *adminv1.ListUsersRequest) (*adminv1.ListUsersResponse, error) {
	size, after, err := userPage(req)
	if err != nil {
		return nil, err
	}
	response := &adminv1.ListUsersResponse{Users: s.engine.Directory.List(after, size+1)}
	if len(response.Users) > size {
		response.Users = response.Users[:size]
		response.NextPageToken = pageToken(response.Users[size-1].GetProfile().GetUser())
	}
	return response, nil
}

// ImportUsers implements AdminService.
func (s *Service) ImportUsers(ctx context.Context, req *adminv1.ImportUsersRequest) (*adminv1.ImportUsersResponse, error) {
	response := &adminv1.ImportUsersResponse{}
	var profiles []*adhocv1.Profile
	for i, user := range req.GetUsers() {
		profile, err := s.engine.CheckProfile(user.GetProfile())
		if position := user.GetPosition(); err == nil && position != nil {
			err = checkPosition(profile, position)
		}
		if profiles = append(profiles, profile); err != nil {
			response.Refused = append(response.Refused, adhoc.RefusedRecord(i, err))
		}
	}
	if len(response.Refused) > 0 {
		return response, nil
	}
	if !req.GetValidateOnly() {
		if err := s.engine.UpdateProfiles(ctx, profiles, nil); err != nil {
			return nil, err
		}
	}
	for i, user := range req.GetUsers() {
		var remark *adminv1.PositionRemark
		switch position := user.GetPosition(); {
		case position == nil:
		case req.GetValidateOnly():
			remark = s.engine.Directory.WeighPosition(position)
		default:
			remark = s.engine.Directory.ImportPosition(mcid.ID(profiles[i].GetUser()), position)
		}
		if remark != nil {
			remark.Index = int32(i)
			response.PositionRemarks = append(response.PositionRemarks, remark)
		}
	}
	return response, nil
}

// checkPosition checks the position that goes with a profile, and need not name its user again.
func checkPosition(profile *adhocv1.Profile, position *adhocv1.Position) error {
	position.User = cmp.Or(position.GetUser(), profile.GetUser())
	if user, err := mcid.Parse(position.GetUser()); err == nil && criteria.VisibleID(string(user)) != profile.GetUser() {
		return refusal.New(refusal.Invalid, "the profile is that of %s, and the position that of %s", profile.GetUser(), user)
	}
	return directory.CheckPosition(position)
}
