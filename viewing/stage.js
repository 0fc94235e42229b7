"use strict";
// Draws the shapes of a frame with WebGL. Each mesh is sent to the graphics card once.

const VERTEX_SHADER = `#version 300 es
  in vec3 point;
  uniform vec3 position, eye;
  uniform vec4 rotation, lens;
  uniform mat3 axes;
  out vec3 seen;
  void main() {
    vec3 turned = point + 2.0 * cross(rotation.xyz, cross(rotation.xyz, point) + rotation.w * point);
    seen = (position + turned - eye) * axes;
    gl_Position = vec4(seen.xy * lens.xy, seen.z * lens.z + lens.w, -seen.z);
  }`;
const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  in vec3 seen;
  uniform vec3 color;
  out vec4 pixel;
  void main() {
    vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
    float lit = max(dot(normal, normalize(vec3(0.3, 0.7, 0.65))), 0.0);
    pixel = vec4(color * (0.5 + 0.55 * lit), 1.0);
  }`;
const ZOOM = 1 / Math.tan((35 * Math.PI) / 360);

function decoded(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

class Stage {
  constructor(canvas, scene) {
    const gl = (this.gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true }));
    const [x, y, z] = scene.view;
    Object.assign(this, { canvas, radius: scene.radius, target: [...scene.middle], shapes: [] });
    Object.assign(this, { yaw: Math.atan2(y, x), pitch: Math.asin(z), distance: 2.9 * scene.radius });
    if (!gl) {
      canvas.replaceWith("This browser has no WebGL 2, so it cannot show the scene.");
      return;
    }
    this.compile();
    this.meshes = scene.meshes.map((mesh) => this.upload(...mesh.map(decoded)));
    canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (event) => event.buttons && this.drag(event);
    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.distance *= 1.1 ** Math.sign(event.deltaY);
      this.draw();
    };
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  compile() {
    const gl = this.gl;
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.bindAttribLocation(program, 0, "point");
    gl.linkProgram(program);
    gl.useProgram(program);
    gl.enable(gl.DEPTH_TEST);
    gl.clearColor(1, 1, 1, 1);
    const names = ["position", "rotation", "color", "eye", "axes", "lens"];
    this.at = Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(program, name)]));
  }

  upload(points, corners) {
    const gl = this.gl;
    const array = gl.createVertexArray();
    gl.bindVertexArray(array);
    for (const [kind, bytes] of [[gl.ARRAY_BUFFER, points], [gl.ELEMENT_ARRAY_BUFFER, corners]]) {
      gl.bindBuffer(kind, gl.createBuffer());
      gl.bufferData(kind, bytes, gl.STATIC_DRAW);
    }
    gl.enableVertexAttribArray(0);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    return { array, count: corners.length / 4 };
  }

  // The camera's right, up and back.
  axes() {
    const [c, s, level, rise] = [Math.cos(this.yaw), Math.sin(this.yaw), Math.cos(this.pitch), Math.sin(this.pitch)];
    return [[-s, c, 0], [-rise * c, -rise * s, level], [level * c, level * s, rise]];
  }

  drag({ movementX, movementY, shiftKey, buttons }) {
    if (shiftKey || buttons > 1) {
      const [right, up] = this.axes();
      const scale = (2 * this.distance) / ZOOM / this.canvas.clientHeight;
      this.target = this.target.map((each, i) => each + scale * (movementY * up[i] - movementX * right[i]));
    } else {
      this.yaw -= movementX / 150;
      this.pitch = Math.max(-1.57, Math.min(1.57, this.pitch + movementY / 150));
    }
    this.draw();
  }

  // A shape is its mesh's number, three numbers of colour, three of position and a quaternion.
  draw(shapes = this.shapes) {
    const { gl, canvas, at } = this;
    this.shapes = shapes;
    if (!gl) return;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const [axes, near, far] = [this.axes(), this.distance / 50, this.distance + 50 * this.radius];
    const zoom = ZOOM * Math.min(width, height);
    gl.uniform4f(at.lens, zoom / width, zoom / height, (far + near) / (near - far), (2 * far * near) / (near - far));
    gl.uniform3fv(at.eye, this.target.map((each, i) => each + this.distance * axes[2][i]));
    gl.uniformMatrix3fv(at.axes, false, axes.flat());
    for (const shape of shapes) {
      const length = Math.hypot(...shape.slice(7));
      gl.uniform3fv(at.color, shape.slice(1, 4));
      gl.uniform3fv(at.position, shape.slice(4, 7));
      gl.uniform4fv(at.rotation, shape.slice(7).map((each) => each / (length || 1)));
      gl.bindVertexArray(this.meshes[shape[0]].array);
      gl.drawElements(gl.TRIANGLES, this.meshes[shape[0]].count, gl.UNSIGNED_INT, 0);
    }
  }
}
