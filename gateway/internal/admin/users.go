package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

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

// GetUser implements AdminService.
func (s *Service) GetUser(_ context.Context, req *adminv1.GetUserRequest) (*adminv1.GetUserResponse, error) {
	r := s.engine.Read()
	if err := complete("user", &req.User, s.everywhere(r)); err != nil {
		return nil, err
	}
	id, err := adhoc.ParseID("user", req.GetUser())
	if err != nil {
		return nil, err
	}
	user, fixes := s.engine.Directory.User(id), s.engine.Directory.Explain("", id)
	taken := user.GetPosition().GetFixTime()
	return &adminv1.GetUserResponse{
		User: cmp.Or(user, &adminv1.User{Profile: &adhocv1.Profile{User: string(id)}}), Known: user != nil,
		System: string(r.SystemOf(id)), SetAside: fixes.SetAside, ClockRemark: fixes.Clock,
		PositionStale: taken != nil && time.Since(taken.AsTime()) >= r.Policy.PositionMaxAge,
	}, nil
}

// DeleteUsers implements AdminService.
func (s *Service) DeleteUsers(ctx context.Context, req *adminv1.DeleteUsersRequest) (*adminv1.DeleteUsersResponse, error) {
	var users []mcid.ID
	for i := range req.GetUsers() {
		field := fmt.Sprintf("users[%d]", i)
		if err := complete(field, &req.Users[i], []roll{s.ownUsers}); err != nil {
			return nil, err
		}
		user, err := adhoc.ParseID(field, req.GetUsers()[i])
		if err != nil {
			return nil, err
		}
		if !s.engine.Directory.Knows(user) {
			return nil, refusal.New(refusal.Invalid, "%s: this system has neither a profile nor a position of %s; nobody was deleted", field, user)
		}
		users = append(users, user)
	}
	if len(users) == 0 {
		return nil, refusal.New(refusal.Invalid, "users is empty")
	}
	slices.Sort(users)
	users = slices.Compact(users)
	return &adminv1.DeleteUsersResponse{Users: adhoc.Texts(users)}, s.engine.UpdateProfiles(ctx, nil, users)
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
