<?xml version="1.0" encoding="UTF-8"?>
<!-- A server can hear a new client's request before it has discovered where to answer. It waits
     this long for that, and then drops the answer. The default of 0.1 s is too short under load. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>10</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
