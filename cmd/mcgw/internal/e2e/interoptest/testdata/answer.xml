<?xml version="1.0" encoding="UTF-8"?>
<!-- Accepts an INVITE of the gateway, and waits for its BYE. -->
<scenario name="answer">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg regexp="timer" search_in="hdr" header="Supported:" check_it="true" assign_to="seen"/>
      <ereg regexp="require;explicit" search_in="hdr" header="Accept-Contact:" check_it="true" assign_to="seen"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_Record-Route:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Require: timer
      Session-Expires: 1800;refresher=uas
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- [call_number] 1 IN IP4 [media_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [port] RTP/AVP 0
      a=rtpmap:0 PCMU/8000
    ]]>
  </send>
  <recv request="ACK"/>
  <recv request="BYE"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <Reference variables="seen"/>
</scenario>
