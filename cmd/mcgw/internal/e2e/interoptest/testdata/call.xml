<?xml version="1.0" encoding="UTF-8"?>
<!-- An INVITE, RTP to the address in its answer, and a BYE when the test says so, by an INFO. -->
<scenario name="call">
  <send retrans="500">
    <![CDATA[
      INVITE [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      P-Asserted-Identity: <sip:server@[domain]>
      P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.[icsi]
      Accept-Contact: *;+g.3gpp.[icsi];require;explicit
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Supported: timer
      Session-Expires: [interval]
      Content-Type: multipart/mixed;boundary=part
      Content-Length: [len]

      --part
      Content-Type: application/sdp

      v=0
      o=- [call_number] 1 IN IP4 [media_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [rtpstream_audio_port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000

      --part
      Content-Type: application/vnd.3gpp.[family]-info+xml

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
      --part--
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg regexp="timer" search_in="hdr" header="Require:" check_it="true" assign_to="seen"/>
      <ereg regexp="refresher=ua" search_in="hdr" header="Session-Expires:" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      ACK [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <nop>
    <action>
      <exec rtp_stream="tone.ulaw,-1,0"/>
    </action>
  </nop>
  <recv request="INFO"/>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 BYE
      [routes]
      Content-Length: 0
    ]]>
  </send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
